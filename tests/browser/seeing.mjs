// What the robot senses and believes.
import assert from "node:assert/strict";
import { dashboard, ethogram, open, pixels, press, see, seek, shoot, shows, start, tab, test, until, write } from "./rig.mjs";

const active = (page) => page.locator(".node.active").evaluateAll((boxes) => boxes.map((box) => box.dataset.name));

test("a recording shows the map, the scan, the plan, both poses, the path so far, the states and any message", async () => {
  await ethogram("sim", "patrol", "--for", "45s", "--record", "patrol.mcap");
  const server = await dashboard("patrol.mcap");
  const page = await open(server.url);
  await seek(page, 44);
  await shows(page, "#world", "map", "costmap", "planned path", "scan", "true pose", "believed pose");
  for (const colour of ["scan", "route", "belief"]) await until(async () => (await pixels(page, "#world", colour)) > 20);
  const { shown } = await server.ask("moment", { at: 44, ports: {} });
  await until(async () => (await active(page)).join("/") === shown.mind);
  await until(async () => (await pixels(page, "#world", "series-0")) > 0);
  await shoot(page, "patrol");

  // The path is there straight after a seek, and is shorter at an earlier time.
  await seek(page, 1);
  await until(async () => (await active(page)).join("/") === "lab/go");
  assert.notEqual(shown.mind, "lab/go");
  const early = await pixels(page, "#world", "series-0");
  await seek(page, 44);
  await until(async () => (await pixels(page, "#world", "series-0")) > early + 60);

  await tab(page, "Messages");
  await page.getByLabel("Output to read").selectOption("lidar.scan");
  await see(page, ".leaf", /range_max[\d.]+ m/);
  await page.locator(".tree summary", { hasText: "ranges" }).click();
  await see(page, ".tree button:visible", /\d+ more/);
});

test("a camera's picture has its blobs, and a ring of rangers its beams", async () => {
  await ethogram("sim", "rover", "--for", "3s", "--record", "rover.mcap");
  const page = await open((await dashboard("rover.mcap")).url);
  await see(page, "figcaption", /\d+×\d+, blobs: \d+/);
  await shows(page, "#world", "ranges", "odometry");
  const colours = await page.locator("figure canvas").evaluate((canvas) => new Set(new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size);
  assert.ok(colours > 20);
  await shoot(page, "rover");
});

test("a tree's running branch is marked from its root to its leaf", async () => {
  await ethogram("sim", "examples/courier-tree-office", "--for", "6s", "--record", "tree.mcap");
  const server = await dashboard("tree.mcap");
  const page = await open(server.url);
  await seek(page, 5);
  const leaf = (await server.ask("moment", { at: 5, ports: {} })).shown.mind.split("/").at(-1);
  await until(async () => (await active(page)).includes(leaf) && (await active(page)).length > 2);
  assert.equal(await page.locator(".edge.active").count(), (await active(page)).length - 1);
  await shoot(page, "tree");
});

test("a robot without a world shows what it senses and believes, and its log as text", async () => {
  const inlets = { wheels: "Odometry", lidar: "Scan", eye: "Frame" };
  const nodes = Object.entries(inlets).map(([name, type]) => `nodes.${name} = { kind = "util.inlet", params.type = "${type}", latch = ["out"] }`);
  write("talk.clp", '(defrule hello => (printout t "<img src=x> is text" crlf))');
  write("real.toml", `${nodes.join("\n")}\nnodes.talker = { kind = "rules.engine", params.programs = ["talk.clp"] }`);
  await start("running", "run", "real.toml", "--name", "<i>real</i>");
  const page = await open((await dashboard("--token", "open-sesame")).url);
  await see(page, "h1", "<i>real</i>");
  await ethogram("pub", "eye.out", JSON.stringify({ width: 2, height: 1, pixels: "/wAAAP8A" }));
  await tab(page, "Cameras");
  await see(page, "figcaption", "2×1");
  await ethogram("pub", "wheels.out", '{"pose": {"x": 3, "y": 1}, "travelled": 0}');
  await until(async () => {
    await ethogram("pub", "lidar.out", JSON.stringify({ angle_step: 0.1, ranges: Array(60).fill(2) }));
    return (await pixels(page, "#world", "scan")) > 60;
  });
  await shows(page, "#world", "odometry");
  await tab(page, "Log");
  await see(page, "#log .line", "talker<img src=x> is text");
  assert.equal(await page.locator("img, i").count(), 0);
  await press(page, "Drive");
  await see(page, ".toast", "offers no layer");
  await shoot(page, "no-world");
});
