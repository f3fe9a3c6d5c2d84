"use strict";

const ROWS = 21, NMO = "reflection";
const MARGIN = { l: 110, r: 15, t: 10, b: 45 };
const SOUND = "#0072B2", DOUBTFUL = "#D55E00", EDITED = "#009E73";
const $ = (id) => document.getElementById(id);
const state = { mode: null, picks: [], period: 1, loadLabel: "", origin: "", selected: 0, first: 0, zoom: 1, backdrop: null, range: null, edits: 0 };
const current = () => state.picks[state.selected];
const isNmo = () => state.mode === NMO;
const colour = (pick) => (pick.flags ? DOUBTFUL : pick.edit ? EDITED : SOUND);
// Plotly reads some HTML in labels.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

async function call(route, values = {}, method = "GET") {
  const response = await (method === "GET"
    ? fetch(`api/${route}?${new URLSearchParams(values)}`)
    : fetch(`api/${route}`, { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) }));
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// Actions run one after another, so that each sees what the last one did.
let queue = Promise.resolve(), waiting = 0;
function act(action, done = () => `${state.edits} edits saved`) {
  document.body.dataset.busy = ++waiting;
  queue = queue.then(action).then(
    () => setStatus(done(), false),
    async (error) => { await refresh().catch(() => {}); setStatus(`Not saved: ${error.message}`, true); },
  ).finally(() => { document.body.dataset.busy = --waiting; });
}

function setStatus(text, failed) {
  $("status").textContent = text;
  $("status").className = failed ? "error" : "";
}

async function refresh(mode = state.mode) {
  const overview = await call("overview");
  const modes = overview.modes.concat(overview.nmo.length ? [{ mode: NMO, doubtful: overview.nmo.filter((p) => p.flags).length }] : []);
  const changed = mode !== state.mode || mode === null, chosen = current();
  Object.assign(state, { mode: mode ?? modes[0].mode, edits: overview.edits });
  $("name").textContent = overview.name;
  $("undo").disabled = !state.edits;
  $("carry").disabled = isNmo();
  $("mode").replaceChildren(...modes.map((m) => new Option(`${m.mode} (${m.doubtful} doubtful)`, m.mode, false, m.mode === state.mode)));
  if (isNmo()) {
    state.picks = overview.nmo.map((p) => ({ ...p, label: `${p.stage} ${p.event} ${p.azimuth_deg}°`, time_us: p.t0_us, velocity_km_s: p.vnmo_km_s }));
  } else {
    const answer = await call("picks", { mode: state.mode });
    state.picks = answer.picks.map((p) => ({ ...p, label: p.stage }));
    Object.assign(state, { period: answer.period_us ?? 1, loadLabel: answer.load_label, origin: answer.origin });
  }
  const wanted = changed ? (p) => p.flags : (p) => p.label === chosen.label;
  if (changed) Object.assign(state, { backdrop: null, zoom: 1 });
  drawList();
  await select(Math.max(state.picks.findIndex(wanted), 0));
}

function drawList() {
  const order = [...state.picks.keys()].sort((a, b) => !state.picks[a].flags - !state.picks[b].flags);
  $("list").replaceChildren(...order.map((index) => {
    const pick = state.picks[index], item = document.createElement("li");
    const [speed, why] = ["span", "small"].map((tag) => document.createElement(tag));
    speed.textContent = pick.velocity_km_s?.toFixed(3) ?? "";
    why.textContent = pick.flags;
    item.append(`${pick.label}${pick.anchor ? " ◆" : ""}${pick.edit ? " ✎" : ""}`, speed, why);
    item.dataset.index = index;
    return item;
  }));
}

async function select(index) {
  state.selected = Math.min(Math.max(index, 0), state.picks.length - 1);
  document.querySelector("#list .selected")?.classList.remove("selected");
  const item = document.querySelector(`#list [data-index="${state.selected}"]`);
  item.classList.add("selected");
  item.scrollIntoView({ block: "nearest" });
  await (isNmo() ? fetchSemblance() : fetchTraces());
  await draw();
}

async function fetchSemblance() {
  const { stage, azimuth_deg, event, label } = current();
  if (state.backdrop?.label === label) return;
  const panel = await call("semblance", { stage, azimuth_deg, event });
  state.backdrop = { label, data: [{ type: "heatmap", x: panel.velocity_km_s, y: panel.t0_us, z: panel.semblance, colorscale: [[0, "white"], [1, "black"]], zmin: 0, zmax: 1, showscale: false }] };
  state.range = { x: [panel.velocity_km_s[0], panel.velocity_km_s.at(-1)], y: [panel.t0_us.at(-1), panel.t0_us[0]] };
}

async function fetchTraces() {
  const time = current().time_us, count = Math.min(ROWS, state.picks.length);
  const inView = state.backdrop && state.selected >= state.first && state.selected < state.first + count;
  if (inView && (time === null || (time > state.range.x[0] && time < state.range.x[1]))) return;
  state.first = Math.min(Math.max(state.selected - (ROWS >> 1), 0), state.picks.length - count);
  const times = state.picks.slice(state.first, state.first + count).map((p) => p.time_us).filter((t) => t !== null);
  const centre = time ?? times[0];
  const span = times.length ? [Math.min(...times) - 5 * state.period, Math.max(...times) + 6 * state.period] : [];
  const [start_us = "", end_us = ""] = span.map((edge) => centre + (edge - centre) / state.zoom);
  const { times_us, traces } = await call("traces", { mode: state.mode, first: state.first, count, start_us, end_us });
  state.backdrop = { data: traces.map((trace, row) => ({ x: times_us, y: trace.map((v) => (v === null ? null : state.first + row - 0.7 * v)), mode: "lines", line: { color: "#333", width: 1 } })) };
  state.range = { x: [times_us[0], times_us.at(-1)], y: [state.first + count, state.first - 1] };
}

function marks() {
  if (isNmo()) {
    const pick = current();
    return [{ x: [pick.velocity_km_s], y: [pick.time_us], mode: "markers", error_x: { array: [pick.error_km_s], color: colour(pick) }, marker: { size: 13, color: "white", line: { width: 3, color: colour(pick) } } }];
  }
  return state.picks.slice(state.first, state.first + ROWS).flatMap((pick, row) => (pick.time_us === null ? [] : [{
    x: [pick.time_us], y: [state.first + row], mode: "markers",
    error_x: { array: [pick.error_us], thickness: 12, width: 0, color: `${colour(pick)}55` },
    marker: { symbol: pick.anchor ? "diamond" : "line-ns", size: pick.anchor ? 9 : 18, color: colour(pick), line: { width: 2.5, color: colour(pick) } },
  }]));
}

function drawPlot() {
  const rows = isNmo() ? [] : [...state.picks.keys()].slice(state.first, state.first + ROWS);
  const band = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: state.selected - 0.5, y1: state.selected + 0.5, fillcolor: "#dcecf7", line: { width: 0 }, layer: "below" };
  const yaxis = isNmo() ? { title: { text: "t0 (µs)" } } : { tickvals: rows, ticktext: rows.map((row) => literal(state.picks[row].label.slice(0, 16))), showgrid: false, zeroline: false };
  return Plotly.react("plot", [...state.backdrop.data, ...marks()], {
    margin: { ...MARGIN, autoexpand: false }, showlegend: false, shapes: isNmo() ? [] : [band], width: $("main").clientWidth, height: $("main").clientHeight,
    xaxis: { range: [...state.range.x], title: { text: isNmo() ? "NMO velocity (km/s)" : `Time after ${state.origin} (µs)` } },
    yaxis: { range: [...state.range.y], ...yaxis },
  }, { staticPlot: true });
}

async function draw() {
  const pick = current(), withError = (value, error, unit) => (value == null ? "none" : `${value.toFixed(3)} ± ${error?.toFixed(3) ?? "?"} ${unit}`);
  $("detail").textContent = [
    pick.label,
    `Time: ${withError(pick.time_us, pick.error_us ?? pick.t0_error_us, "µs")}`,
    `Velocity: ${withError(pick.velocity_km_s, pick.error_km_s, "km/s")}`,
    pick.edit && `Edited (${pick.edit}); automatic: ${(pick.automatic_us ?? pick.automatic_km_s)?.toFixed(3) ?? "none"}`,
    pick.flags, pick.notes,
  ].filter(Boolean).join("\n");
  const shown = state.picks.filter((p) => !isNmo() || (p.event === pick.event && p.stage === pick.stage));
  const points = (picks, marker) => ({ x: picks.map((p) => (isNmo() ? p.azimuth_deg : p.load)), y: picks.map((p) => p.velocity_km_s ?? p.doubtful_km_s), mode: "markers", marker });
  await drawPlot();
  await Plotly.react("velocities", [
    ...[SOUND, EDITED, DOUBTFUL].map((color) => points(shown.filter((p) => colour(p) === color), { color, size: shown.length > 100 ? 3 : 7 })),
    points([pick], { symbol: "circle-open", size: 14, color: "black" }),
  ], { margin: { l: 55, r: 5, t: 10, b: 45 }, showlegend: false, xaxis: { title: { text: isNmo() ? "Azimuth (°)" : state.loadLabel } }, yaxis: { title: { text: "Velocity (km/s)" } } }, { staticPlot: true });
}

async function save(action, change = {}) {
  const { stage, time_us, azimuth_deg, velocity_km_s, event, anchor } = { ...current(), ...change };
  const carries = action === "move" && !isNmo() && (anchor || $("carry").checked);
  const edit = isNmo() ? { mode: event, azimuth_deg, velocity_km_s } : { mode: state.mode };
  await call("edit", { action: carries ? "anchor" : action, stage, time_us, ...edit }, "POST");
  await refresh();
}

function pointerPlace(event) {
  const box = $("pointer").getBoundingClientRect(), { x, y } = state.range;
  const across = (event.clientX - box.left - MARGIN.l) / (box.width - MARGIN.l - MARGIN.r);
  const up = (box.bottom - MARGIN.b - event.clientY) / (box.height - MARGIN.t - MARGIN.b);
  return { x: x[0] + across * (x[1] - x[0]), y: y[0] + up * (y[1] - y[0]) };
}

// A click only selects; it takes a drag to move a pick.
let drag = null;
$("pointer").addEventListener("pointerdown", (event) => {
  if (!state.backdrop || waiting) return;
  $("pointer").setPointerCapture(event.pointerId);
  drag = { from: [event.clientX, event.clientY], change: null, drawing: false };
  const row = Math.min(Math.max(Math.round(pointerPlace(event).y), state.first), state.first + ROWS - 1);
  if (!isNmo()) act(() => select(row));
});
$("pointer").addEventListener("pointermove", (event) => {
  if (!drag || (!drag.change && Math.hypot(event.clientX - drag.from[0], event.clientY - drag.from[1]) < 4)) return;
  const { x, y } = pointerPlace(event), moving = drag;
  moving.change = isNmo() ? { velocity_km_s: x, time_us: y } : { time_us: x };
  if (moving.drawing || waiting) return;
  moving.drawing = true;
  Object.assign(current(), moving.change);
  drawPlot().then(() => requestAnimationFrame(() => { moving.drawing = false; }));
});
$("pointer").addEventListener("pointerup", () => {
  const change = drag?.change;
  drag = null;
  if (change) act(() => save("move", change));
});

function nudge(sign, far) {
  const { time_us, velocity_km_s } = current();
  if (time_us === null) throw new Error("there is no pick here. Drag on the plot to place one.");
  return save("move", isNmo() ? { velocity_km_s: velocity_km_s * (1 + sign * (far ? 0.01 : 0.001)) } : { time_us: time_us + sign * state.period * (far ? 0.5 : 0.02) });
}

function zoom(factor) {
  Object.assign(state, { zoom: Math.min(Math.max(state.zoom * factor, 1 / 64), 32), backdrop: null });
  return select(state.selected);
}

function nextDoubtful() {
  const doubtful = [...state.picks.keys()].filter((index) => state.picks[index].flags);
  return select(doubtful.find((index) => index > state.selected) ?? doubtful[0] ?? state.selected);
}

const KEYS = {
  arrowleft: (event) => nudge(-1, event.shiftKey),
  arrowright: (event) => nudge(1, event.shiftKey),
  arrowup: () => select(state.selected - 1),
  arrowdown: () => select(state.selected + 1),
  n: nextDoubtful,
  a: () => save("accept"),
  r: () => save("reject"),
  u: () => call("undo", {}, "POST").then(() => refresh()),
  "+": () => zoom(1.5),
  "=": () => zoom(1.5),
  "-": () => zoom(1 / 1.5),
};
document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase(), modified = event.ctrlKey || event.metaKey || event.altKey;
  const action = modified ? key === "z" && KEYS.u : KEYS[key];
  if (!action || event.target === $("mode")) return;
  event.preventDefault();
  // A held key must not run ahead of the screen.
  if (!(event.repeat && waiting)) act(() => action(event));
});
for (const [id, key] of [["accept", "a"], ["reject", "r"], ["undo", "u"]]) $(id).addEventListener("click", () => act(KEYS[key]));
$("list").addEventListener("click", (event) => {
  const item = event.target.closest("li");
  if (item) act(() => select(Number(item.dataset.index)));
});
$("mode").addEventListener("change", ({ target }) => {
  const mode = target.value;
  target.blur();
  act(() => refresh(mode));
});
$("publish").addEventListener("click", () => {
  setStatus("Updating the report…", false);
  act(() => call("publish", {}, "POST"), () => "The tables and the report are up to date");
});
window.addEventListener("resize", () => state.backdrop && drawPlot());
act(() => refresh(null));
