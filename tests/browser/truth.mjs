// The page never shows what is not so.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { addPlot, dashboard, ethogram, folder, freePort, open, see, seek, shoot, shows, start, tab, test, until, write } from "./rig.mjs";

const HOSTS = `name = "pair"
  nodes.ticker = { kind = "util.ticker", host = "base", params.period = "50 ms" }
  nodes.probe = { kind = "util.probe", host = "pi", inputs.in = "ticker.out" }
  nodes.mind = { kind = "automaton.machine", host = "pi", params = { file = "mind.toml", machine = "rest" } }`;

const writeHosts = () => (write("pair.toml", HOSTS), write("mind.toml", "[machines.rest.states]\nwait = {}"));

const isInSight = (page, selector) => page.locator(selector).first().evaluate((it) => it.contains(document.elementFromPoint(it.getBoundingClientRect().x + 30, it.getBoundingClientRect().y + 10)));

test("a dead host is announced and shows no behaviour, and its restart is marked", async () => {
  writeHosts();
  const endpoint = `tcp/127.0.0.1:${await freePort()}`;
  const pi = () => start("running", "run", "pair.toml", "--host", "pi", "--connect", endpoint, "--wait", "2min");
  const [, first] = await Promise.all([start("running", "run", "pair.toml", "--host", "base", "--listen", endpoint, "--wait", "2min"), pi()]);
  const page = await open((await dashboard("--connect", endpoint)).url, { viewport: { width: 900, height: 500 } });
  await see(page, ".node.active");
  assert.equal(await page.locator(".notice.error:visible").count(), 0);
  await first.end("SIGKILL");
  await see(page, "#notices .error", "The host `pi` does not answer");
  await see(page, "#path", "not known");
  await page.locator(".node.active").waitFor({ state: "detached" });
  await page.locator("#ethogram").hover();
  await page.evaluate(() => scrollTo(0, 1e4));
  assert.ok(await isInSight(page, "#notices .error"));
  await tab(page, "Graph");
  await see(page, '.node.ailing[data-name="mind"]');
  await shoot(page, "dead-host");
  await pi();
  await shows(page, "#axis", "the host `pi` did not answer", "restart of the host `pi`");
  await page.locator("#notices .error").waitFor({ state: "detached" });
});

test("a good end is told from a crash, and the plots and the time survive the robot's restart", async () => {
  writeHosts();
  const first = await start("running", "run", "pair.toml");
  const server = await dashboard();
  const page = await open(server.url);
  await addPlot(page, "ticker.out", "seq");
  await until(async () => Number(await page.textContent(".plot output")) > 20);
  await page.getByLabel("Pause").click();
  await see(page, "#state", "view paused");
  const [time, plotted] = [await page.inputValue("#time"), () => page.locator(".plot canvas").getAttribute("aria-label")];
  await first.end("SIGINT");
  await see(page, "#notices .info", "ended in good order");
  await see(page, "#state", "ended");
  assert.equal(await page.locator("#notices .error").count(), 0);

  const second = await start("running", "run", "pair.toml");
  await see(page, "#state", "view paused");
  assert.equal(await page.inputValue("#time"), time);
  assert.match(await plotted(), /from \d+ to \d+/);
  await page.getByRole("button", { name: "Live" }).click();
  await shows(page, "#axis", "restart of the robot");
  const { end } = await server.ask("moment", { ports: {} });
  await until(async () => (await server.ask("series", { from: 0, to: 1e4, columns: 8000, plots: [["ticker.out", "seq"]] }))[0].points.at(-1)[0] > end);
  await shoot(page, "restart");
  await second.end("SIGKILL");
  await see(page, "#notices .error", "The robot does not answer");
  await server.end("SIGKILL");
  await see(page, "#notices .error", "The dashboard does not answer");
});

test("faults and restarts are marked here and in the report, and a recording that is cut off or has gaps says so", async () => {
  const fault = (kind, target, at) => `[[fault]]\nkind = "${kind}"\ntarget = "${target}"\nat = "${at} s"\nfor = "5 s"\n`;
  write("faults.toml", fault("dropout", "world.ranges", 10) + fault("crash", "arbiter", 40));
  await ethogram("sim", "sweeper/random", "--for", "3min", "--faults", "faults.toml", "--record", "faulty.mcap", "--out", "report");
  const port = String(await freePort());
  const whole = await dashboard("faulty.mcap", "--port", port);
  const page = await open(whole.url);
  await shows(page, "#axis", "dropout of world.ranges: 10.000 s to 15.000 s", "crash of arbiter", "restart of arbiter: 45.000 s");
  assert.equal(await page.locator(".notice:visible").count(), 0);
  await seek(page, 42);
  await see(page, '.node.ailing[data-name="arbiter"]');
  await shoot(page, "faults");

  const report = await open(`file://${folder}/report/report.html`);
  await see(report, "output", "03:00 / 03:00");
  await see(report, "tr", /10.000 s\s*15.000 s\s*dropout of world.ranges/);
  await see(report, "tr", /45.000 s\s*restart of arbiter/);
  assert.match(readFileSync(`${folder}/report/ethogram.svg`, "utf8"), /crash of arbiter/);
  await report.locator('img[alt="ethogram.svg"]').scrollIntoViewIfNeeded();
  await shoot(report, "report");
  await report.close();

  // Of another robot's file, a chunk in the middle and the end are left out. The tab stays open meanwhile.
  await ethogram("sim", "sweeper/cb1", "--for", "3min", "--record", "other.mcap");
  const [bytes, records] = [readFileSync(`${folder}/other.mcap`), []];
  for (let at = 8; at + 9 < bytes.length; at += records.at(-1).length) records.push(bytes.subarray(at, at + 9 + Number(bytes.readBigUInt64LE(at + 1))));
  const chunks = records.filter((record) => record[0] === 6 && record.length > 10_000);
  write("torn.mcap", Buffer.concat([bytes.subarray(0, 8), ...records.slice(0, records.indexOf(chunks.at(-1))).filter((record) => record !== chunks[2])]));
  await whole.end("SIGKILL");
  const torn = await dashboard("torn.mcap", "--port", port);
  await see(page, "#file", "torn.mcap");
  await see(page, ".notice", "cut off");
  await see(page, ".notice", /lacks \d+ steps/);
  await shows(page, "#axis", "steps are missing");
  assert.doesNotMatch(await page.locator("#axis").getAttribute("aria-label"), /dropout/);
  assert.equal(await page.textContent("h1"), (await torn.ask("outline")).name);
  await shoot(page, "torn");

  await ethogram("sim", "sweeper/cb1", "--for", "630s", "--record", "long.mcap", "--rotate-every", "5min");
  await torn.end("SIGKILL");
  await dashboard("long-000002.mcap", "--port", port);
  await see(page, ".notice", "lacks the first 300.000 s");
  await see(page, ".notice", "goes on in");
  assert.equal(await page.locator("#time").getAttribute("min"), "300");
  await shoot(page, "piece");
});

test("a reload is marked, and the page shows the graph of its time, live and recorded", async () => {
  writeHosts();
  const robot = await start("running", "run", "pair.toml", "--record", "reloaded.mcap");
  const live = await open((await dashboard()).url);
  await tab(live, "Graph");
  await see(live, '.node[data-name="mind"]');
  write("pair.toml", HOSTS.replace("nodes.mind", "nodes.brain"));
  await ethogram("reload");
  await see(live, '.node[data-name="brain"]');
  assert.equal(await live.locator('.node[data-name="mind"]').count(), 0);
  await shows(live, "#axis", "reload: removed mind, added brain");
  await see(live, '#ethogram[data-rows="4"]');
  await shoot(live, "reloaded-live");
  await robot.end("SIGINT");
  const page = await open((await dashboard("reloaded.mcap")).url);
  await tab(page, "Graph");
  await shows(page, "#axis", "reload: removed mind, added brain");
  await seek(page, 0.01);
  await see(page, '.node.absent[data-name="brain"]');
  await seek(page, 1000);
  await see(page, '.node.absent[data-name="mind"]');
  await see(page, '.node:not(.absent)[data-name="brain"]');
  await shoot(page, "reloaded-recording");
});
