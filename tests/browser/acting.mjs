// Acting on a running robot.
import assert from "node:assert/strict";
import { PHONE, dashboard, ethogram, freePort, open, pixels, press, see, seek, shoot, shows, start, test, until, write } from "./rig.mjs";

const DRIVEN = `nodes.hand.kind = "util.inlet"
  nodes.arbiter = { kind = "arbiter.subsumption", inputs.layers = ["hand.out"] }
  nodes.ticker = { kind = "util.ticker", params.period = "20 ms" }`;

const latest = async (server, port) => (await server.ask("moment", { ports: { [port]: 0 } })).messages[port]?.value;
const driver = async (server) => (await server.ask("moment", { ports: {} })).shown.arbiter;

/** Where a point of the patrol's floor, which is 18.6 by 11 m about the origin, is on the screen. */
const onScreen = async (page, x, y) => {
  const box = await page.locator("#world").boundingBox();
  const scale = Math.min((box.width - 32) / 18.6, (box.height - 32) / 11);
  return [box.x + box.width / 2 + x * scale, box.y + box.height / 2 - y * scale];
};

/** Opens the explanation of the stop's first bar. */
const explainStop = async (page) => {
  await page.evaluate(async () => (await import("./page/timeline/why.js")).explain({ node: "emergency stop", row: "engaged", at: 0, slack: 1e4 }, new DOMRect(900, 600, 1, 1)));
  await see(page, "#why h2", "Why the emergency stop was engaged");
};

const placesOn = (page) => page.evaluate(async () => (await import("./page/world/places.js")).placeNames());

test("the map takes a goal, a place and a pose, a form calls any goal, and a live bar is explained", async () => {
  const robot = await start("running", "run", "patrol", "--set", "mind.machine=idle", "--set", "world.people.walker.count=0", "--record", "live.mcap");
  const server = await dashboard();
  const page = await open(server.url);
  await shows(page, "#world", "true floor", "costmap", "believed pose");

  const marked = () => pixels(page, "#world", "accent");
  await press(page, "Name a place");
  const unmarked = await marked();
  await page.mouse.click(...(await onScreen(page, 2.9, -1.3)));
  await see(page, ".toast .bad", "no free floor");
  await until(async () => (await marked()) > unmarked + 40);
  await page.getByLabel("Name of the place").fill("shelf");
  await shoot(page, "naming");
  await press(page, "Name it");
  await see(page, ".toast .bad", "the place `shelf` is not on the floor");

  await press(page, "Name a place");
  await page.mouse.click(...(await onScreen(page, 2, -0.2)));
  await page.getByLabel("Name of the place").fill("hall");
  await press(page, "Name it");
  await see(page, ".toast", "To keep it");
  assert.equal(await page.locator(".toast .bad").count(), 0);
  assert.match(await ethogram("param", "navigator.places"), /hall\W+(1\.9\d*|2|2\.0\d*) m/);

  await press(page, "Goal");
  await page.mouse.click(...(await onScreen(page, -6, -0.2)));
  await see(page, ".toast .badge", /running|succeeded/);
  const { request } = (await server.ask("moment", { ports: {} })).calls[0];
  assert.ok(Math.hypot(request.x + 6, request.y + 0.2) < 0.1);
  await until(async () => ((end) => end && Math.hypot(end.x + 6, end.y + 0.2) < 0.3)((await latest(server, "navigator.path"))?.poses.at(-1)));
  await see(page, ".toast .call", /left: [\d.]+ m/);
  await shoot(page, "goal");

  await page.fill("#goal [name=x]", "3 kg");
  await press(page, "Call");
  await see(page, "#goal output", "Not called");
  await page.fill("#goal [name=x]", "");
  await page.fill("#goal [name=place]", "hall");
  await press(page, "Call");
  await see(page, "#calls .call", /running.*place: hall/);
  await page.locator("#calls button", { hasText: "Cancel" }).first().dispatchEvent("click");
  await see(page, "#calls .call", /cancelled.*place: hall/);

  await press(page, "Set pose");
  await page.mouse.move(...(await onScreen(page, 6, -2.5)));
  await page.mouse.down();
  await page.mouse.move(...(await onScreen(page, 6, -1)), { steps: 3 });
  await page.mouse.up();
  await see(page, ".toast", "90 deg was sent to set_pose.out");
  await until(async () => JSON.parse(await ethogram("top", "--json", "--interval", "50ms")).edges.some(({ to, delivered }) => to === "localiser.start" && delivered === 1));

  for (const key of ["Home", "ArrowDown", "ArrowRight", "Enter"]) await page.locator("#ethogram").press(key);
  await see(page, "#why .chain", "localiser");
  await see(page, "#state", "view paused");

  await ethogram("stop");
  await see(page, "#halt", "Stopped");
  await explainStop(page);
  await see(page, "#why", "Cause: an operator asked for it.");
  const asked = page.waitForEvent("dialog");
  await page.click("#release");
  assert.match((await asked).message(), /goal that is still running resumes/);
  await see(page, "#halt", "Emergency stop");
  await see(page, "#state", "live");

  await press(page, "Drive");
  await see(page, "#pad");
  await robot.end("SIGINT");
  await page.locator("#pad").waitFor({ state: "hidden" });
  await page.goto((await dashboard("live.mcap")).url);
  await explainStop(page);
  await see(page, "#why", "Cause: an operator asked for it.");
  await until(async () => (await placesOn(page)).includes("hall"));
  await shoot(page, "recorded-stop");
  await seek(page, 0);
  await until(async () => ((names) => names.includes("lab") && !names.includes("hall"))(await placesOn(page)));
});

test("keys and touch drive only while they are held, and the robot stops when the page dies", async () => {
  write("driven.toml", DRIVEN);
  await start("running", "run", "driven.toml");
  const server = await dashboard();
  const page = await open(server.url);
  await see(page, "#state", "live");
  await page.keyboard.press("w");
  await press(page, "Drive");
  await see(page, "#pad");
  assert.equal(await driver(server), undefined, "a key does nothing until Drive is on");
  await page.keyboard.down("w");
  await until(async () => (await latest(server, "arbiter.out"))?.forward === 0.25);
  await page.keyboard.up("w");
  await until(async () => (await driver(server)) === "");
  await page.keyboard.down("ArrowLeft");
  await until(async () => (await latest(server, "arbiter.out"))?.turn === 1);
  // Nothing more gets through, not even that the key came up.
  await page.route("**/act", (route) => route.abort());
  await until(async () => (await driver(server)) === "" && (await latest(server, "arbiter.out")).turn === 0);
  await page.close();

  const phone = await open(server.url, PHONE);
  await press(phone, "Drive");
  await see(phone, "#pad");
  const [pad, touch] = [await phone.locator("#pad").boundingBox(), await phone.context().newCDPSession(phone)];
  await touch.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [{ x: pad.x + pad.width / 2, y: pad.y + pad.height - 6 }] });
  await until(async () => (await latest(server, "arbiter.out"))?.forward === -0.25);
  await shoot(phone, "phone-drive");
  await touch.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  await until(async () => (await driver(server)) === "");

  await phone.setViewportSize({ width: 1280, height: 800 });
  await see(phone, ".timeline");
  await phone.setViewportSize(PHONE.viewport);

  const pressed = await phone.locator("#halt").boundingBox();
  await phone.keyboard.press("?");
  await see(phone, "dialog", "Keys and gestures");
  await phone.tap("#halt");
  await see(phone, "#halt", "Stopped");
  await phone.reload();
  await see(phone, "#halt", "Stopped");
  const release = await phone.locator("#release").boundingBox();
  assert.deepEqual(await phone.locator("#halt").boundingBox(), pressed, "Stop stays under the finger");
  assert.ok(release.x + release.width + 40 < pressed.x && release.y > pressed.y + pressed.height);
  await phone.tap("#release");
  await see(phone, "#halt", "Emergency stop");
});

test("a parameter says whether it was applied, what is in force, and what was changed elsewhere", async () => {
  write("driven.toml", DRIVEN);
  await start("running", "run", "driven.toml");
  const page = await open((await dashboard()).url);
  await page.getByLabel("Node", { exact: true }).selectOption("ticker");
  const set = async (text) => (await page.fill("[name=period]", ""), page.keyboard.type(`${text}\n`));
  await set("3 m");
  await see(page, ".param output", /Not applied: .*is a length.*In force: 20 ms/);
  await set("50 ms");
  await see(page, ".param output", /Applied.*In force: 50 ms/);
  assert.equal(await ethogram("param", "ticker.period"), "50 ms\n");
  await ethogram("param", "ticker.period", "70 ms");
  await see(page, ".param output", /Changed elsewhere.*from 50 ms. In force: 70 ms/);
  assert.equal(await page.inputValue("[name=period]"), "70 ms");

  // The stop is the first that the keyboard reaches, and waits for no other answer.
  await page.route(/\/(picture|series|timeline|trail|log|draw)$/, () => {});
  await page.reload();
  await see(page, "#halt");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await see(page, "#halt", "Stopped");
  await ethogram("stop", "--release");
});

test("a viewer gets the stop and nothing else", async () => {
  const address = `127.0.0.1:${await freePort()}`;
  write("elf", Buffer.concat([Buffer.from("\x7fELF\x02\x01"), Buffer.alloc(12), Buffer.from([62, 0])]));
  write("viewed.toml", 'name = "viewed"\ninclude = ["builtin:patrol/showcase.toml"]\nnodes.world.params.people.walker.count = 0\nnodes.mind.params.machine = "idle"');
  write("credentials.toml", 'name = "viewed"\nnodes.ticker.kind = "util.ticker"');
  await ethogram("deploy", "credentials.toml", "--out", "out", "--binary", "elf", "--listener", "main", "--address", address);
  await start("running", "run", "viewed.toml", "--listen", `tls/${address}`, "--zenoh-config", "out/main/zenoh.json5");
  const server = await dashboard("--connect", `tls/${address}`, "--zenoh-config", "out/viewer.credentials/zenoh.json5");
  const page = await open(server.url);
  await shows(page, "#world", "scan", "map");
  await page.getByLabel("Node", { exact: true }).selectOption("navigator");
  await see(page, ".param input[name=radius]");
  assert.equal(await page.locator(".param input:not([readonly])").count(), 0);
  assert.equal(await page.getByText(/^(Drive|Goals?|Set pose|Name a place)$/).count(), 0);
  const acts = [
    { do: "drive", port: "operator.out", velocity: [1, 0], seen: 1e9 },
    { do: "send", port: "set_pose.out", message: { x: 0, y: 0 } },
    { do: "call", goal: "navigator.go_to", request: { place: "lab" } },
    { do: "set", setting: "navigator.places.x=['0 m', '0 m']" },
  ];
  for (const act of acts) assert.match((await server.ask("act", act)).error, /a viewer's credentials/);
  await page.click("#halt");
  await see(page, "#halt", "Stopped");
  assert.ok(await page.locator("#release").isHidden());
  await shoot(page, "viewer");
});
