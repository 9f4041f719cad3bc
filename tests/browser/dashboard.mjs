// @ts-check
// Drives the dashboard in Chromium, at desktop and phone width.
//
//   node tests/browser/dashboard.mjs ETHOGRAM FOLDER    leaves its screenshots in FOLDER
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { mkdirSync } from "node:fs";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

const [ethogram, folder] = process.argv.slice(2);
mkdirSync(folder, { recursive: true });
const name = `sweeper <i>${process.pid}</i>`;
/** @type {import("node:child_process").ChildProcess[]} */
const children = [];

/** Starts a command, and returns its first line that has `text`. @type {(text: string, ...args: string[]) => Promise<string>} */
const start = (text, ...args) =>
  new Promise((resolve, reject) => {
    const child = spawn(ethogram, args, { env: { ...process.env, ETHOGRAM_STATE_DIR: `${folder}/state` } });
    children.push(child);
    child.on("exit", () => reject(new Error(`${args[0]} ended early`)));
    for (const input of [child.stdout, child.stderr]) createInterface({ input }).on("line", (line) => line.includes(text) && resolve(line));
  });

const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-component-update"] });
try {
  const page = await browser.newPage({ viewport: { width: 1200, height: 900 } });
  page.setDefaultTimeout(120_000);
  /** @type {string[]} */
  const troubles = [];
  page.on("pageerror", (error) => troubles.push(error.message));
  page.on("request", (request) => /^(data:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || troubles.push(request.url()));
  page.on("dialog", (dialog) => dialog.accept());
  /** @type {(port: string, field: string) => Promise<void>} */
  const plot = async (port, field) => {
    await page.selectOption("#port", port);
    await page.selectOption("#field", field);
    await page.click("#add-plot");
  };
  /** @type {(field: string) => number} */
  const metric = (field) => {
    const top = JSON.parse(execFileSync(ethogram, ["top", "--json", "--interval", "300ms", "--name", name], { encoding: "utf8" }));
    return top.nodes[0].metrics[field];
  };

  await start("running", "run", "sweeper/cb1", "--name", name, "--for", "5min");
  await page.goto(await start("http://", "dashboard", "--port", "0", "--name", name));
  await page.locator("#graph tspan", { hasText: "Hz" }).first().waitFor();
  await page.locator("#world").waitFor();
  assert.equal(await page.textContent("h1"), name);
  await plot("world.odometry", "travelled");

  await page.selectOption("#node", "follow");
  await page.fill("input[name=chance]", "often");
  await page.press("input[name=chance]", "Enter");
  await page.locator("#params output", { hasText: "expected a number" }).waitFor();
  await page.fill("input[name=chance]", "0.5");
  await page.press("input[name=chance]", "Enter");
  await page.locator("#params output", { hasText: "expected" }).waitFor({ state: "hidden" });
  assert.equal(execFileSync(ethogram, ["param", "follow.chance", "--name", name], { encoding: "utf8" }), "0.5\n");
  await page.screenshot({ path: `${folder}/live.png`, fullPage: true });

  await page.setViewportSize({ width: 360, height: 720 });
  const pressed = await page.locator("#halt").boundingBox();
  await page.click("#halt");
  await page.reload();
  await page.locator("#halt", { hasText: "Stopped" }).waitFor();
  const release = await page.locator("#release").boundingBox();
  assert.deepEqual(await page.locator("#halt").boundingBox(), pressed, "Stop stays under the finger");
  assert.ok(pressed && release && release.x + release.width + 40 < pressed.x && release.y > pressed.y + pressed.height);
  const stoppedAt = metric("world.distance_m");
  assert.equal(metric("world.distance_m"), stoppedAt);
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "the page fits a phone");
  await page.screenshot({ path: `${folder}/phone.png`, fullPage: true });
  await page.click("#release");
  await page.locator("#halt", { hasText: "Emergency stop" }).waitFor();

  execFileSync(ethogram, ["sim", "sweeper/cb1", "--for", "3min", "--record", `${folder}/run.mcap`, "--out", `${folder}/report`]);
  await page.setViewportSize({ width: 1200, height: 900 });
  await page.goto(await start("http://", "dashboard", `${folder}/run.mcap`, "--port", "0"));
  await plot("lock.out", "turn");
  await page.locator("#time").fill("150");
  await page.locator("#clock", { hasText: "150.0 s" }).waitFor();
  await page.locator("#ethogram").click({ position: { x: 900, y: 26 } });
  await page.locator("#why", { hasText: "world." }).waitFor();
  await page.screenshot({ path: `${folder}/recording.png`, fullPage: true });

  await page.goto(new URL(`${folder}/report/report.html`, `file://${process.cwd()}/`).href);
  await page.locator("output", { hasText: "03:00 / 03:00" }).waitFor();
  await page.screenshot({ path: `${folder}/report.png`, fullPage: true });
  assert.deepEqual(troubles.filter((trouble) => !trouble.endsWith("/report.html")), []);
  console.log("browser: 1 passed, 0 failed");
} finally {
  await browser.close();
  children.forEach((child) => child.kill());
}
