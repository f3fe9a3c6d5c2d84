// Asks for the run's state again and again. The next request waits for the last, so a slow browser only sees less.
"use strict";

// Milliseconds between two requests, and for an answer.
const PAUSE = 1000, PATIENCE = 4000;
const LOAD_LINES = [["#0072B2", "solid"], ["#D55E00", "dash"], ["#009E73", "dot"], ["#000000", "dashdot"]];
const MARKERS = ["triangle-up", "circle", "square", "diamond", "triangle-down", "cross", "x", "star", "pentagon"];

const element = (id) => document.getElementById(id);
// The latest answer and its time, and the version of the results that are drawn.
let last = null, heard = null, seen = 0, stopFailed = false;

// Plotly reads its labels as markup, and a stage's name is the user's own.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function fill(id, tag, items, write) {
  element(id).replaceChildren(...items.map((item) => {
    const child = document.createElement(tag);
    write(child, item);
    return child;
  }));
}

function plot(id, data, x, y, more = {}) {
  const layout = {
    margin: { l: 60, r: 10, t: 10, b: 45 }, uirevision: last.run, showlegend: true,
    xaxis: { title: { text: x }, zeroline: false }, yaxis: { title: { text: y }, zeroline: false }, ...more,
  };
  Plotly.react(id, data, layout, { displayModeBar: false, responsive: true });
}

function drawTraces(traces) {
  const lines = traces.map((trace, row) => ({
    x: trace.us, y: trace.shape.map((value) => 0.45 * value - row), mode: "lines", hoverinfo: "x",
    line: { color: trace.colour, width: 1 },
  }));
  const picks = traces.map((trace, row) => ({
    x: [trace.pick_us, trace.pick_us], y: [-row - 0.4, -row + 0.4], mode: "lines", hoverinfo: "x", name: "pick",
    line: { color: trace.doubt ? "#b03a00" : "#009E73", width: 2, dash: trace.doubt ? "dot" : "solid" },
  }));
  const yaxis = { tickvals: traces.map((_, row) => -row), ticktext: traces.map((trace) => plain(trace.mode)), zeroline: false };
  plot("traces", [...lines, ...picks], "Time after the trigger (µs)", "", { showlegend: false, yaxis });
  element("doubts").textContent = traces.filter((trace) => trace.doubt).map((trace) => `${trace.mode} is in doubt: ${trace.doubt}.`).join(" ");
}

function drawResults(results) {
  element("stage").textContent = `at ${results.stage}`;
  drawTraces(results.traces);
  const curves = results.velocities.map((each, index) => ({
    x: results.load_mpa, y: each.km_s, text: results.stages.map(plain), name: plain(each.mode), mode: "lines+markers",
    line: { color: each.colour, width: 1 }, marker: { symbol: MARKERS[index % MARKERS.length] },
  }));
  plot("velocities", curves, `${results.axis[0].toUpperCase()}${results.axis.slice(1)} (MPa)`, "Velocity (km/s)");
  fill("constants", "tr", results.constants, (row, cells) => cells.forEach((cell) => { row.insertCell().textContent = cell; }));
  element("remark").textContent = results.remark;
  seen = results.version;
}

function clearResults() {
  for (const id of ["traces", "velocities"]) Plotly.purge(id);
  for (const id of ["stage", "doubts", "constants"]) element(id).replaceChildren();
  element("remark").textContent = "No stage has been analysed yet.";
  seen = 0;
  stopFailed = false;
}

function drawLoads(state) {
  const lines = state.loads.map((load, index) => {
    const [color, dash] = LOAD_LINES[index % LOAD_LINES.length];
    return { x: load.minutes, y: load.mpa, name: load.name, mode: "lines", line: { color, dash, width: 1.5 } };
  });
  const { minutes, degc } = state.temperature;
  const more = { legend: { orientation: "h", y: 1, yanchor: "bottom" } };
  if (degc.length) {
    lines.push({ x: minutes, y: degc, name: "temperature", yaxis: "y2", mode: "lines", line: { color: "#CC79A7", width: 2.5 } });
    // At least 10 K are shown, so that a thermometer's noise does not fill the plot.
    const range = [Math.min(...degc) - 5, Math.max(...degc) + 5];
    more.yaxis2 = { title: { text: "Temperature (°C)" }, overlaying: "y", side: "right", tickmode: "auto", showgrid: false, zeroline: false, automargin: true, range };
  }
  plot("loads", lines, "Time (min)", "Load (MPa)", more);
}

// The sentence for the page's head, and whether it is an alarm.
function status(state) {
  if (state.ended) {
    const when = new Date(1000 * state.ended_at).toLocaleString();
    return [`${when}. ${state.headline} This page does not know the rig's state since then.`, state.is_alarm];
  }
  if (stopFailed && state.phase === "running") {
    return [`THE STOP DID NOT ARRIVE. Press it again, or Ctrl-C at the terminal. ${state.headline}`, true];
  }
  return [state.headline, state.is_alarm];
}

function say(text, isAlarm, isLost) {
  element("status").textContent = text;
  document.body.classList.toggle("alarm", isAlarm);
  document.body.classList.toggle("lost", isLost);
  document.title = isLost ? "LOST: acoustolab live" : "acoustolab live";
}

function show(state) {
  if (state.run !== last?.run) clearResults();
  last = state;
  element("name").textContent = state.name;
  element("simulated").hidden = !state.simulated;
  element("stop").disabled = state.phase !== "running" || state.ended;
  element("stop").textContent = state.followed ? "Stop shooting" : "Stop and unload";
  element("next").textContent = state.next;
  say(...status(state), false);
  fill("events", "li", state.events.toReversed(), (item, text) => { item.textContent = text; });
  drawLoads(state);
  if (state.results) drawResults(state.results);
}

async function poll() {
  let state;
  try {
    const answer = await fetch(`api/state?seen=${seen}&run=${last?.run ?? ""}`, { signal: AbortSignal.timeout(PATIENCE) });
    state = answer.ok ? await answer.json() : null;
  } catch {
    state = null;
  }
  // It asks on after the end, since another run may answer on this port later.
  setTimeout(poll, PAUSE);
  if (state) {
    heard = new Date();
    show(state);
  } else if (!last?.ended) {
    element("stop").disabled = true;
    const since = heard ? ` since ${heard.toLocaleTimeString()}` : "";
    say(`LOST THE RUN: no answer${since}. What is shown is old, and the load may still be on. Go to the rig.`, true, true);
  }
}

element("stop").addEventListener("click", async () => {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: "{}", signal: AbortSignal.timeout(PATIENCE) };
  stopFailed = !await fetch("api/stop", request).then((answer) => answer.ok, () => false);
});

poll();
