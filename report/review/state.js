// What the page knows of the archive, and how it learns it from the server.
"use strict";

const ROWS = 21, NMO = "reflection", POLL_MS = 2000;
// In periods.
const NUDGE = 0.02;
const $ = (id) => document.getElementById(id);
const state = {
  revision: null, modes: [], mode: null, picks: [], rivals: [], ellipses: [], follows: true, period: 1, loadLabel: "", origin: "",
  selected: 0, first: 0, zoom: 1, backdrop: null, range: null, edits: 0, probability: null,
};
const current = () => state.picks[state.selected];
const isNmo = () => state.mode === NMO;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

class Refusal extends Error {
  constructor(message, isConflict) {
    super(message);
    this.isConflict = isConflict;
  }
}

async function call(route, values = {}, method = "GET") {
  let response, answer;
  try {
    response = await (method === "GET"
      ? fetch(`api/${route}?${new URLSearchParams(values)}`)
      : fetch(`api/${route}`, { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) }));
    answer = await response.json();
  } catch {
    $("lost").hidden = false;
    throw new Error("the server does not answer.");
  }
  $("lost").hidden = true;
  if (!response.ok) throw new Refusal(answer.error, response.status === 409);
  return answer;
}

function showState(now) {
  Object.assign(state, { revision: now.revision, edits: now.edits });
  $("analysis").textContent = `${now.is_trial ? "trial " : ""}analysis “${now.analysis}”`;
  $("report").hidden = !now.has_report;
  $("reported").textContent = now.is_reported ? "is up to date." : now.has_report ? "is out of date." : "There is no report yet.";
  $("reported").className = now.is_reported ? "" : "error";
}

// Reads everything anew, and selects the pick labelled so, or else the first doubtful one.
async function refresh(mode = state.mode, label = current()?.label) {
  const overview = await call("overview");
  const gathers = overview.nmo.length ? [{ mode: NMO, doubtful: overview.nmo.filter((pick) => pick.doubtful).length }] : [];
  const modes = overview.modes.concat(gathers);
  if (!modes.length) throw new Refusal("this archive has no pick to review.");
  const shown = modes.some((each) => each.mode === mode) ? mode : modes[0].mode;
  const answer = shown === NMO ? null : await call("picks", { mode: shown });
  if (shown !== state.mode) state.zoom = 1;
  if (shown !== state.mode || overview.traces !== state.traces) state.backdrop = null;
  Object.assign(state, { modes, mode: shown, traces: overview.traces, ellipses: overview.ellipses, rivals: answer?.rivals ?? [], follows: answer?.follows ?? false });
  if (answer) {
    state.picks = answer.picks.map((pick) => ({ ...pick, label: pick.stage }));
    Object.assign(state, { period: answer.period_us ?? 1, loadLabel: answer.load_label, origin: answer.origin });
  } else {
    state.picks = overview.nmo.map((pick) => ({ ...pick, label: `${pick.stage} ${pick.event} ${pick.azimuth_deg}°`, time_us: pick.t0_us, velocity_km_s: pick.vnmo_km_s }));
  }
  showState(overview);
  $("name").textContent = overview.name;
  $("warnings").textContent = overview.warnings.join("\n");
  $("alone").disabled = !state.follows;
  $("rival").disabled = !state.rivals.length;
  $("mode").replaceChildren(...modes.map((each) => new Option(`${each.mode} (${each.doubtful} doubtful)`, each.mode, false, each.mode === shown)));
  drawList();
  const named = state.picks.findIndex((pick) => pick.label === label);
  await select(named < 0 ? state.picks.findIndex((pick) => pick.doubtful) : named);
}

async function select(index) {
  state.selected = Math.min(Math.max(index, 0), state.picks.length - 1);
  markSelected();
  await (isNmo() ? fetchSemblance() : fetchTraces());
  if (!isNmo()) await fetchProbability();
  await draw();
  tellEffects();
}

async function fetchProbability() {
  const key = `${state.traces} ${state.mode} ${current().label}`;
  if (state.probability?.key !== key) state.probability = { key, ...(await call("probability", { mode: state.mode, stage: current().stage })) };
}

async function fetchSemblance() {
  const { stage, azimuth_deg, event, label, time_us, velocity_km_s } = current();
  const isInside = (value, ends) => value === null || (value - ends[0]) * (value - ends[1]) <= 0;
  if (state.backdrop?.label === label && isInside(time_us, state.range.y) && isInside(velocity_km_s, state.range.x)) return;
  let panel = { velocity_km_s: [0, 1], t0_us: [0, 1], semblance: [] };
  try {
    panel = await call("semblance", { stage, azimuth_deg, event });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
  state.backdrop = { label, data: [{ type: "heatmap", x: panel.velocity_km_s, y: panel.t0_us, z: panel.semblance, colorscale: [[0, "white"], [1, "black"]], zmin: 0, zmax: 1, showscale: false }] };
  state.range = { x: [panel.velocity_km_s[0], panel.velocity_km_s.at(-1)], y: [panel.t0_us.at(-1), panel.t0_us[0]] };
}

async function fetchTraces() {
  const time = current().time_us, count = Math.min(ROWS, state.picks.length);
  const inView = state.backdrop && state.selected >= state.first && state.selected < state.first + count;
  if (inView && (time === null || (time > state.range.x[0] && time < state.range.x[1]))) return;
  const first = Math.min(Math.max(state.selected - (ROWS >> 1), 0), state.picks.length - count);
  const shown = state.picks.slice(first, first + count), rivals = state.rivals.filter((rival) => shown.some((pick) => pick.label === rival.stage));
  const times = [...shown, ...rivals].map((each) => each.time_us).filter((each) => each !== null);
  const centre = time ?? times[0];
  const span = times.length ? [Math.min(...times) - 3 * state.period, Math.max(...times) + 4 * state.period] : [];
  const [start_us = "", end_us = ""] = span.map((edge) => centre + (edge - centre) / state.zoom);
  const { times_us, traces } = await call("traces", { mode: state.mode, first, count, start_us, end_us });
  const wiggle = (trace, row) => ({ x: times_us, y: trace.map((value) => (value === null ? null : first + row - 0.7 * value)), mode: "lines", line: { color: "#333", width: 1 } });
  Object.assign(state, { first, backdrop: { data: traces.map(wiggle) }, range: { x: [times_us[0], times_us.at(-1)], y: [first + count, first - 1] } });
}
