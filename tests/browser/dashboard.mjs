// Drives the dashboard in Chromium.
//
//   node dashboard.mjs ETHOGRAM FOLDER [PART...]    leaves its screenshots in FOLDER
import { runTests } from "./rig.mjs";
import "./seeing.mjs";
import "./reading.mjs";
import "./acting.mjs";
import "./truth.mjs";

await runTests(process.argv.slice(4));
