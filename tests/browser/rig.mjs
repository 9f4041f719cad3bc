// Starts robots, dashboards and pages for the tests, and ends them after each. Tests wait on conditions, never on time.
import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { chromium } from "playwright-core";

const PATIENCE = 1000 * Number(process.env.PATIENCE_S ?? 120);
const [program, pictures] = process.argv.slice(2);
mkdirSync(pictures, { recursive: true });
export const folder = mkdtempSync(`${tmpdir()}/ethogram-web-`);
const options = { cwd: folder, env: { ...process.env, ETHOGRAM_STATE_DIR: `${folder}/state`, ETHOGRAM_RUNTIME_DIR: `${folder}/run` } };

const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-component-update", "--disable-gpu"] });
const [tests, children, troubles] = [[], [], []];

export const PHONE = { viewport: { width: 360, height: 720 }, hasTouch: true, isMobile: true };

export const test = (name, body) => tests.push({ name, body });

export const write = (name, text) => writeFileSync(`${folder}/${name}`, text);

/** Runs a command to its end, and returns what it printed. */
export const ethogram = async (...args) => (await promisify(execFile)(program, args, options)).stdout;

/** Starts a command, and returns it with its first line that has `text`. */
export const start = (text, ...args) =>
  new Promise((resolve, reject) => {
    const [child, lines] = [spawn(program, args, options), []];
    const end = (signal) => child.exitCode === null && child.signalCode === null && child.kill(signal) && once(child, "exit");
    children.push(end);
    child.on("exit", () => reject(new Error(`${args[0]} ended early: ${lines.join("\n")}`)));
    for (const input of [child.stdout, child.stderr]) createInterface({ input }).on("line", (line) => lines.push(line) && line.includes(text) && resolve({ line, end }));
  });

export const freePort = async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await promisify(server.close).call(server);
  return port;
};

export const dashboard = async (...args) => {
  const { line, end } = await start("http://", "dashboard", ...(args.includes("--port") ? [] : ["--port", "0"]), ...args);
  const ask = async (route, body = {}) => (await fetch(new URL(route + new URL(line).search, line), { method: "POST", body: JSON.stringify(body) })).json();
  return { url: line, end, ask };
};

export const open = async (url, device = {}) => {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...device });
  page.setDefaultTimeout(PATIENCE);
  page.on("pageerror", (error) => troubles.push(error.stack));
  page.on("request", (request) => /^(data:|file:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || troubles.push(request.url()));
  page.on("dialog", (dialog) => dialog.accept());
  await page.goto(url);
  return page;
};

/** Asks until the answer is truthy, and returns that. */
export const until = async (ask) => {
  for (const deadline = Date.now() + PATIENCE; Date.now() < deadline; ) {
    const answer = await ask();
    if (answer) return answer;
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  throw new Error(`it never came true: ${ask}`);
};

export const see = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
export const tab = (page, name) => page.getByRole("tab", { name }).click();
export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
export const shoot = (page, name) => page.screenshot({ path: `${pictures}/${name}.png` });

/** Waits until a canvas says that it shows all of these. */
export const shows = (page, selector, ...texts) =>
  until(async () => {
    const label = await page.locator(selector).first().getAttribute("aria-label");
    return texts.every((text) => label?.includes(text));
  });

/** How many of a canvas's pixels have a colour of the theme. */
export const pixels = (page, selector, colour) =>
  page.locator(selector).first().evaluate((canvas, name) => {
    const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim().slice(1);
    const [wanted, { data }] = [hex.match(/../g).map((part) => parseInt(part, 16)), canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)];
    let count = 0;
    for (let at = 0; at < data.length; at += 4) count += data[at + 3] > 60 && wanted.every((part, index) => Math.abs(data[at + index] - part) < 24);
    return count;
  }, colour);

export const addPlot = async (page, port, field) => {
  await page.locator("summary", { hasText: "Add a plot" }).click();
  await page.getByLabel("Output", { exact: true }).selectOption(port);
  await page.getByLabel("Field", { exact: true }).selectOption(field);
  await press(page, "Plot");
};

export const seek = (page, time) => page.locator("#time").fill(String(time));

export async function runTests(parts) {
  const chosen = tests.filter(({ name }) => parts.length === 0 || parts.some((part) => name.includes(part)));
  let failed = 0;
  for (const [index, { name, body }] of chosen.entries()) {
    const began = Date.now();
    try {
      await body();
      assert.deepEqual(troubles, []);
      console.log(`ok (${Math.round((Date.now() - began) / 1000)} s): ${name}`);
    } catch (error) {
      failed++;
      console.log(`FAILED: ${name}\n${error.stack}\n${troubles.join("\n")}`);
      await Promise.allSettled(browser.contexts().flatMap((context) => context.pages()).map((page, at) => shoot(page, `failed-${index}-${at}`)));
    }
    await Promise.all(browser.contexts().map((context) => context.close()));
    await Promise.all(children.splice(0).map((end) => end("SIGKILL")));
    troubles.length = 0;
  }
  await browser.close();
  rmSync(folder, { recursive: true });
  console.log(`browser: ${chosen.length - failed} passed, ${failed} failed`);
  process.exitCode = failed || chosen.length === 0 ? 1 : 0;
}
