// @ts-check
// Wires the page's controls, and keeps asking the server for what they show.
/* global byId, make, call, showRates, showWorld, showParams, numericFields, drawEthogram, drawPlot, short */

(async () => {
  /**
   * @typedef {{seconds: number, halted?: boolean, engagements?: Record<string, number>, causes?: string[], nodes: NodeState[], edges: Edge[], tracks: Record<string, Track>,
   *   messages: Record<string, any>, series: [number, number | null][][]}} State
   */
  const [alert, slider, play, why] = [byId("p", "alert"), byId("input", "time"), byId("button", "play"), byId("pre", "why")];
  const [ports, fields, nodes, span] = ["port", "field", "node", "window"].map((id) => byId("select", id));
  /** @type {(error: unknown) => unknown} */
  const complain = (error) => Object.assign(alert, { hidden: false, textContent: error instanceof Error ? error.message : String(error) });

  /** @type {Graph} */
  const graph = await call("graph");
  const outputs = graph.nodes.flatMap((node) => node.outputs);
  const [planPort, posesPort] = ["FloorPlan", "Poses"].map((type) => outputs.find((output) => output.type === type)?.name);
  const recorded = graph.duration !== undefined;
  document.title = `${graph.name}: Ethogram`;
  byId("h1", "name").textContent = graph.name;
  // The drawing is the graph's own SVG. Of what it holds, only shapes and text are kept.
  const drawing = new DOMParser().parseFromString(graph.svg, "image/svg+xml").documentElement;
  for (const element of [drawing, ...drawing.querySelectorAll("*")]) {
    if (!["svg", "g", "defs", "marker", "path", "rect", "text"].includes(element.localName)) element.remove();
    element.getAttributeNames().forEach((name) => name.startsWith("on") && element.removeAttribute(name));
  }
  byId("div", "graph").append(drawing);
  ports.append(...outputs.filter(({ name }) => name !== planPort).map(({ name }) => new Option(name)));
  nodes.append(...graph.nodes.map(({ name }) => new Option(name)));
  byId("span", "timeline").hidden = !recorded;
  byId("span", "safety").hidden = byId("section", "node-panel").hidden = recorded;
  why.textContent = recorded ? "Click a bar to see why." : "";
  slider.max = String(graph.duration ?? 0);
  slider.value = String(Math.min(graph.duration ?? 0, Number(span.value)));

  /** @type {Map<HTMLCanvasElement, [string, string]>} */
  const plots = new Map();
  byId("button", "add-plot").onclick = () => {
    const [canvas, remove] = [make("canvas"), make("button", "Remove")];
    const title = make("p", make("span", [ports.value, fields.value].filter(Boolean).join(".")), remove);
    title.className = "row";
    remove.onclick = () => plots.delete(canvas) && [title, canvas].forEach((element) => element.remove());
    plots.set(canvas, [ports.value, fields.value]);
    byId("div", "plots").append(title, canvas);
  };
  ports.onchange = () => fields.replaceChildren();
  nodes.onchange = () => showParams(nodes.value).catch(complain);
  drawing.onclick = ({ target }) => {
    const name = target instanceof Element && target.parentElement?.querySelector(":scope > .node")?.getAttribute("data-name");
    if (!name || recorded) return;
    nodes.value = name;
    showParams(name).catch(complain);
  };
  byId("button", "halt").onclick = () => call("act", { do: "halt", engaged: true }).catch((error) => window.alert(`Not stopped: ${error.message}`));
  /** The engagements that the page shows. A release is for those alone. @type {Record<string, number> | undefined} */
  let seen;
  byId("button", "release").onclick = () =>
    confirm("Let the robot move again?") && call("act", { do: "halt", engaged: false, seen }).catch((error) => window.alert(`Not released: ${error.message}`));
  play.onclick = () => (play.textContent = play.textContent === "Play" ? "Pause" : "Play");

  /** @type {ReturnType<typeof drawEthogram> | undefined} */
  let locate;
  byId("canvas", "ethogram").onclick = async ({ offsetX, offsetY }) => {
    const place = locate?.(offsetX, offsetY);
    if (place) why.textContent = await call("act", { do: "why", ...place }).then(({ text }) => text, (error) => error.message);
  };

  /** @type {Plan | undefined} */
  let plan;
  let shownAt = 0;
  const refresh = async () => {
    const [drawn, port, length] = [[...plots], ports.value, Number(span.value)];
    const wanted = [plan ? undefined : planPort, posesPort, fields.length ? undefined : port].filter(Boolean);
    /** @type {State} */
    const state = await call("state", { at: Number(slider.value), window: length, ports: wanted, plots: drawn.map(([, plot]) => plot) });
    const [from, to] = [Math.max(0, state.seconds - length), Math.max(state.seconds, 0.001)];
    byId("output", "clock").textContent = `${state.seconds.toFixed(1)} s`;
    document.body.classList.toggle("halted", Boolean(state.halted));
    byId("button", "halt").textContent = state.halted ? "Stopped" : "Emergency stop";
    byId("p", "stopped").hidden = !state.halted;
    byId("span", "causes").textContent = ["The emergency stop is engaged", (state.causes ?? []).join("; ")].filter(Boolean).join(": ");
    seen = state.engagements;
    // A graph that was run again may have another floor.
    if (!recorded && state.seconds < shownAt) location.reload();
    plan ??= state.messages[planPort ?? ""] ?? undefined;
    byId("section", "world-panel").hidden = !plan;
    if (plan) showWorld(plan, state.messages[posesPort ?? ""], state.seconds < shownAt || state.seconds > shownAt + 2);
    shownAt = state.seconds;
    showRates(graph, state.edges, state.nodes);
    locate = drawEthogram(byId("canvas", "ethogram"), state.tracks, from, to);
    drawn.forEach(([canvas], index) => drawPlot(canvas, state.series[index], from, to));
    if (!fields.length && port === ports.value && state.messages[port] != null) {
      fields.append(...numericFields(state.messages[port]).map((path) => new Option(path)));
    }
    const metrics = Object.entries(state.nodes.find(({ name }) => name === nodes.value)?.metrics ?? {});
    byId("table", "metrics").replaceChildren(...metrics.map(([name, value]) => make("tr", make("td", name), make("td", value === null ? "-" : short(value)))));
    alert.hidden = true;
  };

  if (!recorded) showParams(nodes.value).catch(complain);
  for (let last = performance.now(); ; ) {
    await refresh().catch(complain);
    await new Promise((resolve) => setTimeout(resolve, 100));
    if (play.textContent === "Pause") slider.value = String(Number(slider.value) + (performance.now() - last) / 1000);
    last = performance.now();
  }
})();
