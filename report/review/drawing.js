// The list, the traces with their picks, and the effect on the velocities.
"use strict";

const MARGIN = { l: 120, r: 15, t: 10, b: 45 }, LABEL_LENGTH = 17;
const KINDS = { reliable: "#0072B2", edited: "#009E73", doubtful: "#D55E00", rejected: "#888888" };
const DONE = { move: "moved", anchor: "set as the wave", accept: "accepted", reject: "rejected", release: "released" };
// Plotly reads some HTML in labels.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
// Names often differ only at their ends.
const shortened = (text) => (text.length > LABEL_LENGTH ? `${text.slice(0, 6)}…${text.slice(7 - LABEL_LENGTH)}` : text);

function kindOf(pick) {
  if (pick.edit === "reject") return "rejected";
  if (pick.flags) return "doubtful";
  return pick.edit ? "edited" : "reliable";
}
const colour = (pick) => KINDS[kindOf(pick)];

function withError(value, error, unit) {
  if (value == null) return "none";
  const digits = error > 0 ? Math.max(1 - Math.floor(Math.log10(error)), 0) : 3;
  return `${value.toFixed(digits)}${error > 0 ? ` ± ${error.toFixed(digits)}` : ""} ${unit}`;
}

function drawList() {
  const order = [...state.picks.keys()].sort((a, b) => state.picks[b].doubtful - state.picks[a].doubtful);
  $("list").replaceChildren(...order.map((index) => {
    const pick = state.picks[index], item = document.createElement("li");
    const [speed, why] = ["span", "small"].map((tag) => document.createElement(tag));
    speed.textContent = pick.velocity_km_s?.toPrecision(4) ?? "";
    why.textContent = pick.flags;
    item.append(`${pick.label}${pick.anchor ? " ◆" : ""}${pick.edit ? " ✎" : ""}`, speed, why);
    item.dataset.index = index;
    item.className = kindOf(pick);
    return item;
  }));
}

function markSelected() {
  document.querySelector("#list .selected")?.classList.remove("selected");
  const item = document.querySelector(`#list [data-index="${state.selected}"]`);
  item.classList.add("selected");
  item.scrollIntoView({ block: "nearest" });
}

function marks() {
  if (isNmo()) {
    const pick = current();
    return [{ x: [pick.velocity_km_s], y: [pick.time_us], mode: "markers", error_x: { array: [pick.error_km_s], color: colour(pick) }, marker: { size: 13, color: "white", line: { width: 3, color: colour(pick) } } }];
  }
  const rivals = {
    x: state.rivals.map((rival) => rival.time_us), y: state.rivals.map((rival) => state.picks.findIndex((pick) => pick.label === rival.stage)),
    mode: "markers", marker: { symbol: "circle-open", size: 12, color: "#CC79A7", line: { width: 2 } },
  };
  return [rivals, ...state.picks.slice(state.first, state.first + ROWS).flatMap((pick, row) => (pick.time_us === null ? [] : [{
    x: [pick.time_us], y: [state.first + row], mode: "markers",
    error_x: { array: [pick.error_us], thickness: 12, width: 0, color: `${colour(pick)}55` },
    marker: { symbol: pick.anchor ? "diamond" : "line-ns", size: pick.anchor ? 9 : 18, color: colour(pick), line: { width: 2.5, color: colour(pick) } },
  }]))];
}

// It rises from the foot of the selected row, and fills that row where the onset is certain.
function probabilityCurve() {
  const { times_us = [], chance = [] } = isNmo() ? {} : state.probability ?? {};
  return { name: "probability", x: times_us, y: chance.map((each) => state.selected + 0.5 - each), mode: "lines", fill: "toself", fillcolor: "#CC79A755", line: { color: "#CC79A7", width: 1 } };
}

function drawPlot() {
  const rows = isNmo() ? [] : [...state.picks.keys()].slice(state.first, state.first + ROWS);
  const band = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: state.selected - 0.5, y1: state.selected + 0.5, fillcolor: "#dcecf7", line: { width: 0 }, layer: "below" };
  const yaxis = isNmo() ? { title: { text: "t0 (µs)" } } : { tickvals: rows, ticktext: rows.map((row) => literal(shortened(state.picks[row].label))), showgrid: false, zeroline: false };
  return Plotly.react("plot", [...state.backdrop.data, probabilityCurve(), ...marks()], {
    margin: { ...MARGIN, autoexpand: false }, showlegend: false, shapes: isNmo() ? [] : [band], width: $("main").clientWidth, height: $("main").clientHeight,
    xaxis: { range: [...state.range.x], title: { text: isNmo() ? "NMO velocity (km/s)" : `Time after ${state.origin} (µs)` } },
    yaxis: { range: [...state.range.y], ...yaxis },
  }, { staticPlot: true });
}

function keyOf({ name }) {
  const key = document.createElement("span");
  key.textContent = `${{ "before edits": "×", ellipse: "―" }[name] ?? "●"} ${name}`;
  key.style.color = KINDS[name] ?? "#555";
  return key;
}

function drawVelocities() {
  const pick = current(), isSameSeries = (each) => each.event === pick.event && each.stage === pick.stage;
  const shown = state.picks.filter((each) => !isNmo() || isSameSeries(each)), size = shown.length > 100 ? 3 : 7;
  const now = (each) => each.velocity_km_s ?? each.doubtful_km_s, along = (each) => (isNmo() ? ((each.azimuth_deg % 180) + 180) % 180 : each.load);
  const points = (name, picks, marker, value = now) => ({ name, x: picks.map(along), y: picks.map(value), mode: "markers", marker });
  const changed = shown.filter((each) => Math.abs(now(each) - each.automatic_km_s) > 1e-6);
  const ellipses = isNmo() ? state.ellipses.filter(isSameSeries) : [];
  const drawn = [
    points("before edits", changed, { symbol: "x-thin", size, line: { width: 1, color: "#999" } }, (each) => each.automatic_km_s),
    ...ellipses.map((each) => ({ name: "ellipse", x: each.azimuth_deg, y: each.vnmo_km_s, mode: "lines", line: { color: "#555", width: 1 } })),
    ...Object.entries(KINDS).map(([kind, color]) => points(kind, shown.filter((each) => kindOf(each) === kind), { color, size })),
    points("", [pick], { symbol: "circle-open", size: 14, color: "black" }),
  ].filter((each) => each.x.length);
  $("keys").replaceChildren(...drawn.filter((each) => each.name).map(keyOf));
  return Plotly.react("velocities", drawn, {
    margin: { l: 55, r: 5, t: 5, b: 40 }, showlegend: false,
    width: $("velocities").clientWidth, height: $("velocities").clientHeight, font: { size: 11 },
    xaxis: { title: { text: isNmo() ? "Azimuth (°)" : state.loadLabel } }, yaxis: { title: { text: "Velocity (km/s)" } },
  }, { staticPlot: true });
}

async function draw() {
  const pick = current(), automatic = isNmo() ? withError(pick.automatic_km_s, null, "km/s") : withError(pick.automatic_us, null, "µs");
  const hasFollowed = !isNmo() && Math.abs(pick.time_us - pick.automatic_us) > 1e-6;
  $("detail").textContent = [
    pick.label,
    `Time: ${withError(pick.time_us, pick.error_us ?? pick.t0_error_us, "µs")}`,
    `Velocity: ${withError(pick.velocity_km_s, pick.error_km_s, "km/s")}`,
    pick.provisional_km_s && `Provisional: ${withError(pick.provisional_km_s, pick.provisional_error_km_s, "km/s")}`,
    pick.edit ? `In review it was ${pick.edit === "move" && !isNmo() && !hasFollowed ? DONE.accept : DONE[pick.edit]}. Automatic: ${automatic}` : hasFollowed && `It follows a person's pick. Automatic: ${automatic}`,
    pick.flags, pick.notes,
  ].filter(Boolean).join("\n");
  await drawPlot();
  await drawVelocities();
}
