// Reading a run at any size.
import assert from "node:assert/strict";
import { PHONE, addPlot, dashboard, ethogram, open, pixels, press, see, seek, shoot, shows, tab, test, until, write } from "./rig.mjs";

/** The smallest name in the diagram in pixels, and whether all boxes are in sight. */
const legibility = (page) =>
  page.locator(".diagram").evaluate((stage) => {
    const [room, names] = [stage.getBoundingClientRect(), [...stage.querySelectorAll(".node + text")]];
    const isInside = (box) => box.left >= room.left && box.right <= room.right && box.top >= room.top && box.bottom <= room.bottom;
    const size = Math.min(...names.map((name) => parseFloat(getComputedStyle(name).fontSize) * name.getScreenCTM().a));
    return { count: names.length, size, isWhole: names.every((name) => isInside(name.getBoundingClientRect())) };
  });

/** The bytes of a page's live objects, without the code that the browser goes on compiling. */
const heldBytes = async (session) => {
  const chunks = [];
  const keep = ({ chunk }) => chunks.push(chunk);
  session.on("HeapProfiler.addHeapSnapshotChunk", keep);
  await session.send("HeapProfiler.takeHeapSnapshot");
  session.off("HeapProfiler.addHeapSnapshotChunk", keep);
  const { snapshot, nodes } = JSON.parse(chunks.join(""));
  const [fields, [types]] = [snapshot.meta.node_fields, snapshot.meta.node_types];
  const isData = (at) => /^(object|array|closure|number|.*string)$/.test(types[nodes[at + fields.indexOf("type")]]);
  let bytes = 0;
  for (let at = 0; at < nodes.length; at += fields.length) bytes += isData(at) ? nodes[at + fields.indexOf("self_size")] : 0;
  return bytes;
};

let recorded;
const sweeper = async () => {
  await (recorded ??= ethogram("sim", "sweeper/cb1", "--for", "10min", "--record", "sweeper.mcap"));
  return dashboard("sweeper.mcap");
};

test("the factory's graph is readable with its groups folded, and unfolds, zooms and pans", async () => {
  await ethogram("sim", "factory", "--for", "1s", "--record", "factory.mcap");
  const page = await open((await dashboard("factory.mcap")).url);
  await tab(page, "Graph");
  await see(page, ".node.group");
  const folded = await legibility(page);
  assert.ok(folded.count === 5 && folded.size >= 9 && folded.isWhole, JSON.stringify(folded));
  await page.locator(".node.group").first().click({ force: true });
  const unfolded = await until(async () => ((it) => it.count > 10 && it)(await legibility(page)));
  assert.ok(unfolded.size >= 9, JSON.stringify(unfolded));
  const box = () => page.locator(".sheet svg").boundingBox();
  const before = await box();
  await page.locator(".diagram").hover();
  await page.mouse.wheel(0, -300);
  const zoomed = await until(async () => ((it) => it.width > 1.5 * before.width && it)(await box()));
  await page.locator(".diagram").press("ArrowLeft");
  await until(async () => (await box()).x > zoomed.x + 40);
  await shoot(page, "factory");
});

test("each of 40 clicks explains its own bar, beside it, and moves the cursor there", async () => {
  const server = await sweeper();
  const page = await open(server.url);
  await see(page, ".sheet .node");
  const graph = await legibility(page);
  assert.ok(graph.isWhole && graph.size >= 9, JSON.stringify(graph));
  const { tracks, end } = await server.ask("timeline", { from: 0, to: 600, columns: 8000 });
  await page.locator('#ethogram[data-rows]:not([data-rows="0"])').waitFor();
  const [canvas, first] = [await page.locator("#ethogram").boundingBox(), tracks.findIndex(({ node }) => node === "arbiter")];
  const [above, width] = [tracks.slice(0, first).reduce((sum, { rows }) => sum + 1 + rows.length, 1), canvas.width - 210 - 16];
  const bars = tracks[first].rows.flatMap(([name, bars], row) => bars.map(([from, to]) => ({ name, from, to, row })));
  const narrowest = bars.toSorted((a, b) => a.to - a.from - (b.to - b.from)).slice(0, 20);
  assert.ok(bars.length > 40 && narrowest.some(({ from, to }) => to - from < end / width));
  for (const { name, from, to, row } of [...narrowest, ...bars.filter((_, at) => at % Math.floor(bars.length / 20) === 0).slice(0, 20)]) {
    const [x, y] = [canvas.x + 210 + ((from + to) / 2 / end) * width, canvas.y + (above + row + 0.5) * 18];
    await page.mouse.click(x, y);
    await see(page, "#why h2");
    const found = await page.evaluate(() => {
      const why = document.querySelector("#why");
      return { title: why.querySelector("h2").textContent, note: why.querySelector(".note").textContent, box: why.getBoundingClientRect().toJSON() };
    });
    assert.deepEqual([found.title, found.note], [`Why arbiter changed to ${name}`, `winner ${name}`]);
    assert.ok(Math.min(Math.abs(found.box.left - x), Math.abs(found.box.right - x)) < 20 && found.box.top < y + 30 && found.box.bottom > y - 30);
    await until(async () => Math.abs(Number(await page.inputValue("#time")) - (from + to) / 2) <= 1.5 * (end / width));
    await page.keyboard.press("Escape");
  }

  // The same by keys alone. The chain ends in the reading, with all its parts.
  const avoid = above + tracks[first].rows.findIndex(([name]) => name === "avoid");
  for (const key of ["Home", ...Array(20).fill("ArrowUp"), ...Array(avoid).fill("ArrowDown"), "ArrowRight", "Enter"]) await page.locator("#ethogram").press(key);
  await see(page, "#why h2", "changed to avoid");
  await see(page, "#why li:last-child .tree", /world\.\w+ #\d+/);
  await see(page, "#why li:last-child .leaf", /distance|travelled/);
  await shoot(page, "why");
});

test("plots have units and the current value, and the view survives a reload and goes by link to a dark phone", async () => {
  const server = await sweeper();
  const page = await open(server.url);
  await addPlot(page, "world.odometry", "travelled");
  await seek(page, 150);
  const { messages } = await server.ask("moment", { at: 150, ports: { "world.odometry": 0 } });
  const current = `${Number(messages["world.odometry"].value.travelled.toPrecision(4))} m`;
  await see(page, ".plot output", current);
  await page.getByLabel("Time shown").selectOption("0.01");
  await shows(page, "#axis", "2:30.000, 2:30.002");
  await page.getByLabel("Time shown").selectOption("60");
  await tab(page, "Log");
  await page.getByLabel("Move Graph to the next pane").click();
  await page.getByLabel("Height of the timeline").press("ArrowUp");
  await page.getByLabel("Copy a link to this view").click();
  const layout = () => page.evaluate(() => [...document.querySelectorAll(".pane:not([hidden])")].map((pane) => [pane.querySelector(".tabs")?.innerText, pane.style.flex]));
  await see(page, ".notice", "link");
  const before = await layout();
  await page.reload();
  await see(page, ".plot output", current);
  assert.deepEqual(await layout(), before);
  assert.equal(before[1][0], "Graph\nNode\nMessages\nLog");
  assert.equal(await page.getByLabel("Time shown").inputValue(), "60");

  const phone = await open(page.url(), { ...PHONE, colorScheme: "dark" });
  await see(phone, ".plot output", current);
  await see(phone, "#clock", "2:30.0");
  assert.ok(await phone.evaluate(() => [...document.querySelectorAll("header > *, .transport > *, .pane")].every((it) => it.getBoundingClientRect().right <= innerWidth)), "it fits");
  assert.equal(await phone.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(11, 14, 19)");
  await shoot(phone, "phone-dark");
});

test("a season reads in days, 40 states have 40 rows, and a single message is a point", async () => {
  const states = Array.from({ length: 40 }, (_, at) => `s${at} = { run = "wait", for = "17 h", on.success = "s${(at + 1) % 40}" }`);
  write("states.toml", `[machines.round.states]\n${states.join("\n")}`);
  write(
    "season.toml",
    `nodes.mind = { kind = "automaton.machine", params = { file = "states.toml", machine = "round", period = "1 h" } }
    nodes.once = { kind = "util.ticker", params = { period = "14 days", count = 1 } }`,
  );
  await ethogram("sim", "season.toml", "--for", "28days", "--record", "season.mcap");
  const page = await open((await dashboard("season.mcap")).url);
  await see(page, ".total", "of 28 d 00:00:00");
  await shows(page, "#axis", "14 d", "28 d");
  await page.locator('#ethogram[data-rows="41"]').waitFor();
  await seek(page, 0);
  await addPlot(page, "once.out", "seq");
  await see(page, ".plot output", "no value");
  await until(async () => (await pixels(page, ".plot canvas", "series-0")) > 10);
  await page.getByLabel("Speed of playback").selectOption("86400");
  await press(page, "Play");
  await see(page, "#clock", /^[1-9]\d* d/);
  await shoot(page, "season");
});

test("a page holds no more after 100 further updates", async () => {
  const page = await open((await sweeper()).url, { viewport: { width: 860, height: 500 } });
  await addPlot(page, "lock.out", "turn");
  await tab(page, "Messages");
  await page.getByLabel("Time shown").selectOption("10");
  const session = await page.context().newCDPSession(page);
  /** Each update is of another time, with other messages, bars and points. */
  const heldAfter = async (count, offset) => {
    await page.evaluate(async ([count, offset]) => {
      const [{ seek }, feed] = await Promise.all([import("./page/core/clock.js"), import("./page/core/feed.js")]);
      for (let step = 0; step < count; step++) {
        const time = (offset + step * 7.3) % 590;
        seek(time);
        while (feed.moment.at !== time) await new Promise((resolve) => setTimeout(resolve, 10));
      }
      seek(300);
    }, [count, offset]);
    await see(page, ".bar", "sent at 5:00.000");
    return { bytes: await heldBytes(session), ...(await session.send("Memory.getDOMCounters")) };
  };
  const [before, after] = [await heldAfter(20, 0), await heldAfter(100, 1)];
  console.log(`  heap ${before.bytes} to ${after.bytes} bytes, nodes ${before.nodes} to ${after.nodes}, listeners ${before.jsEventListeners} to ${after.jsEventListeners}`);
  assert.ok(after.nodes <= before.nodes + 20 && after.jsEventListeners <= before.jsEventListeners + 10 && after.bytes < before.bytes + 60_000);

  // The control: a page that kept its answers fails within a third as many updates.
  await page.evaluate(() => {
    const [{ json }, kept] = [Response.prototype, (window.kept = [])];
    Response.prototype.json = async function () {
      return kept[kept.push(await json.call(this)) - 1];
    };
  });
  assert.ok((await heldAfter(30, 2)).bytes > after.bytes + 60_000);
});
