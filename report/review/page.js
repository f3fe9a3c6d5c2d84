// What the keys, the buttons and the pointer do. The status line tells only of what was, or was not, saved.
"use strict";

// In pixels: how near its mark a pick is grabbed, and how far a click may slip and still be a click.
const REACH = 12, SLIP = 4;
// A button that is held longer than this is no click, however little the pointer moves.
const CLICK_MS = 500;
// This tab's own edits, which alone it can undo; and those that it has undone.
const done = [], undone = [];

function setStatus(text, failed = false) {
  $("status").textContent = text;
  $("status").className = failed ? "error" : "";
}

// It never takes the place of an error.
const hint = (text) => $("status").className || setStatus(text);

// Actions run one after another, so that each sees what the last one did.
let queue = Promise.resolve(), waiting = 0;
function act(action) {
  document.body.dataset.busy = ++waiting;
  queue = queue.then(() => inTurn(action)).catch((error) => {
    // That an edit was not saved stays in view, and a lost server has its own line.
    if (error instanceof Refusal && !$("status").className) setStatus(`Cannot show it: ${error.message}`, true);
    else if (!(error instanceof Refusal) && $("lost").hidden) throw error;
  }).catch(reportError).finally(() => {
    $("undo").disabled = !done.length;
    $("redo").disabled = !undone.length;
    document.body.dataset.busy = --waiting;
    // A mode that could not be shown must not stay chosen.
    if (!waiting) $("mode").value = state.mode;
  });
}

// An error is about the pick that was selected, and goes once another is. While the server is lost, it stays.
async function inTurn(action) {
  const place = () => `${state.mode} ${current()?.label}`, before = place(), status = $("status").textContent;
  await action();
  if (place() !== before && $("status").className && $("status").textContent === status && $("lost").hidden) setStatus("");
}

// The server's answer; or null, once the status says why there is none and the page shows what is stored.
async function send(route, values, failure) {
  try {
    return await call(route, values, "POST");
  } catch (error) {
    setStatus(`${failure}: ${error.message}`, true);
    await (error instanceof Refusal ? refresh() : draw());
    return null;
  }
}

async function record(step, verb = "Saved") {
  const answer = await send("edit", step.edit, "Not saved");
  if (!answer) return false;
  done.push({ ...step, id: answer.id });
  setStatus(`${verb}: ${step.what}.`);
  await refresh(step.mode, step.label);
  return true;
}

async function save(action, change = {}, remark = "", verb = DONE[action]) {
  const { stage, label, time_us, azimuth_deg, velocity_km_s, event, seen } = { ...current(), ...change };
  const edit = { action, stage, time_us, seen, ...(isNmo() ? { mode: event, azimuth_deg, velocity_km_s } : { mode: state.mode }) };
  const value = isNmo() ? `${velocity_km_s?.toPrecision(4)} km/s` : `${time_us?.toPrecision(5)} µs`;
  const what = `${isNmo() ? label : `${state.mode} at ${label}`} ${verb}${"time_us" in change || "velocity_km_s" in change ? `: ${value}` : ""}${remark}`;
  if (await record({ edit, what, label, mode: state.mode })) undone.length = 0;
}

const isAlone = () => state.follows && $("alone").checked;
const move = (change) => save(state.follows && !isAlone() ? "anchor" : "move", change);
// An accepted pick guides its series. One that is moved to where it is does not.
const accept = () => (isAlone() ? save("move", {}, ", and no other pick follows", DONE.accept) : save("accept"));

// Earlier actions may change the pick before its turn comes, so it is looked up only then.
function moveInTurn({ label }, change) {
  const mode = state.mode;
  act(() => {
    const pick = mode === state.mode && state.picks.find((each) => each.label === label);
    return pick ? move({ ...pick, ...change }) : setStatus(`Not saved: ${label} is no longer shown.`, true);
  });
}

async function undo() {
  const step = done.at(-1);
  if (!step) return hint("This tab has nothing to undo. Release hands a pick back to the picker.");
  const answer = await send("undo", { id: step.id }, "Not undone");
  // An edit that another has built on can never be undone from here.
  if (answer || $("lost").hidden) done.pop();
  if (!answer) return;
  undone.push({ ...step, edit: { ...step.edit, seen: answer.seen } });
  setStatus(`Undone: ${step.what}.`);
  await refresh(step.mode, step.label);
}

async function redo() {
  if (undone.length && ((await record(undone.at(-1), "Redone")) || $("lost").hidden)) undone.pop();
}

async function publish() {
  setStatus("Updating the tables and the report…");
  if (await send("publish", {}, "The report was not updated")) {
    setStatus("The tables and the report were written.");
    await refresh();
  }
}

function nudge(sign, far) {
  const { time_us, velocity_km_s } = current();
  if (time_us === null) return setStatus("Not saved: there is no pick here. Double-click on the plot to place one.", true);
  return move(isNmo() ? { velocity_km_s: velocity_km_s * (1 + sign * (far ? 0.01 : 0.001)) } : { time_us: time_us + sign * state.period * (far ? 0.5 : NUDGE) });
}

// Each press takes the next of the onsets that the picker weighed, on the trace on which it weighed them.
async function otherOnset() {
  const label = (state.rivals.find((rival) => rival.stage === current().label) ?? state.rivals[0])?.stage;
  const rivals = state.rivals.filter((rival) => rival.stage === label);
  if (!rivals.length) return;
  await select(state.picks.findIndex((pick) => pick.label === label));
  const next = (rivals.findIndex((rival) => Math.abs(rival.time_us - current().time_us) < 0.1 * state.period) + 1) % rivals.length;
  await save("anchor", { time_us: rivals[next].time_us }, ` (onset ${next + 1} of ${rivals.length}; the picker gave it ${Math.round(100 * rivals[next].chance)}%)`);
}

function zoom(factor) {
  Object.assign(state, { zoom: Math.min(Math.max(state.zoom * factor, 1 / 64), 32), backdrop: null });
  return select(state.selected);
}

function nextDoubtful() {
  const later = state.picks.findIndex((pick, index) => pick.doubtful && index > state.selected);
  if (later >= 0) return select(later);
  // The server puts the most doubtful mode first, so that order changes with each edit. This one does not.
  const names = state.modes.filter((each) => each.doubtful).map((each) => each.mode).sort();
  return names.length ? refresh(names.find((name) => name > state.mode) ?? names[0], null) : undefined;
}

function pointerPlace(event) {
  const box = $("pointer").getBoundingClientRect(), { x, y } = state.range;
  const perPixel = { x: (x[1] - x[0]) / (box.width - MARGIN.l - MARGIN.r), y: (y[0] - y[1]) / (box.height - MARGIN.t - MARGIN.b) };
  const place = { x: x[0] + (event.clientX - box.left - MARGIN.l) * perPixel.x, y: y[1] + (event.clientY - box.top - MARGIN.t) * perPixel.y };
  const row = isNmo() ? state.selected : Math.min(Math.max(Math.round(place.y), state.first), state.first + ROWS - 1, state.picks.length - 1);
  const pick = state.picks[row];
  const away = isNmo() ? Math.hypot((pick.velocity_km_s - place.x) / perPixel.x, (pick.time_us - place.y) / perPixel.y) : Math.abs((pick.time_us - place.x) / perPixel.x);
  return { ...place, perPixel, row, isOnMark: pick.time_us !== null && away <= REACH, isInside: place.x >= x[0] && place.x <= x[1] };
}

// A click only selects. A pick is dragged by its mark, and goes as far as the pointer does.
let drag = null;
function showDragged(change) {
  const pick = current(), stored = { ...pick };
  Object.assign(pick, change);
  const drawn = drawPlot();
  Object.assign(pick, stored);
  return drawn;
}
$("pointer").addEventListener("pointerdown", (event) => {
  if (!state.backdrop || waiting || event.button !== 0) return;
  const { row, isOnMark, perPixel } = pointerPlace(event);
  $("pointer").setPointerCapture(event.pointerId);
  drag = { from: [event.clientX, event.clientY], since: event.timeStamp, pick: isOnMark && state.picks[row], perPixel, change: null, drawing: false };
  if (row !== state.selected) act(() => select(row));
});
$("pointer").addEventListener("pointermove", (event) => {
  if (!drag) {
    if (state.backdrop) $("pointer").style.cursor = pointerPlace(event).isOnMark ? "grab" : "crosshair";
    return;
  }
  const moving = drag, { pick, perPixel } = drag, across = event.clientX - drag.from[0], down = isNmo() ? event.clientY - drag.from[1] : 0;
  const isMeant = Math.hypot(across, down) > (event.timeStamp - drag.since > CLICK_MS ? 1 : SLIP);
  if (!pick || !(drag.change || isMeant)) return;
  drag.change = isNmo() ? { velocity_km_s: pick.velocity_km_s + across * perPixel.x, time_us: pick.time_us + down * perPixel.y } : { time_us: pick.time_us + across * perPixel.x };
  tellEffects(drag.change.time_us);
  if (drag.drawing || waiting) return;
  drag.drawing = true;
  showDragged(drag.change).then(() => requestAnimationFrame(() => { moving.drawing = false; }));
});
$("pointer").addEventListener("pointerup", (event) => {
  const dragged = drag;
  drag = null;
  if (dragged?.change) moveInTurn(dragged.pick, dragged.change);
  else if (dragged && Math.abs(event.clientX - dragged.from[0]) > 2 * REACH) hint("Nothing was moved. Drag the pick's own mark, or double-click.");
});
function cancelDrag() {
  drag = null;
  tellEffects();
  act(draw);
}
$("pointer").addEventListener("pointercancel", cancelDrag);
$("pointer").addEventListener("dblclick", (event) => {
  if (!state.backdrop) return;
  const { x, y, row, isInside } = pointerPlace(event), pick = state.picks[row];
  if (isInside) moveInTurn(pick, isNmo() ? { velocity_km_s: x, time_us: y } : { time_us: x });
});

const BUTTONS = { accept, reject: () => save("reject"), release: () => save("release"), rival: otherOnset, undo, redo, publish };
const KEYS = {
  arrowleft: (event) => nudge(-1, event.shiftKey),
  arrowright: (event) => nudge(1, event.shiftKey),
  arrowup: () => select(state.selected - 1),
  arrowdown: () => select(state.selected + 1),
  n: nextDoubtful,
  o: otherOnset,
  a: BUTTONS.accept,
  r: BUTTONS.reject,
  delete: BUTTONS.release,
  backspace: BUTTONS.release,
  u: (event) => (event.shiftKey ? redo() : undo()),
  "+": () => zoom(1.5),
  "=": () => zoom(1.5),
  "-": () => zoom(1 / 1.5),
};
const CONTROL_KEYS = { z: KEYS.u, y: redo };
document.addEventListener("keydown", (event) => {
  if (drag) return event.key === "Escape" ? cancelDrag() : undefined;
  const action = event.altKey ? null : (event.ctrlKey || event.metaKey ? CONTROL_KEYS : KEYS)[event.key.toLowerCase()];
  if (!action || event.target === $("mode")) return;
  event.preventDefault();
  // A held key must not run ahead of the screen.
  if (!(event.repeat && waiting)) act(() => current() && action(event));
});
// Only these do something further when they are clicked twice.
const REPEATABLE = ["rival", "undo", "redo"];
for (const [id, action] of Object.entries(BUTTONS)) {
  $(id).addEventListener("click", (event) => (event.detail < 2 || REPEATABLE.includes(id)) && act(action));
}
$("list").addEventListener("click", (event) => {
  const item = event.target.closest("li");
  if (item) act(() => select(Number(item.dataset.index)));
});
$("mode").addEventListener("change", ({ target }) => {
  const mode = target.value;
  target.blur();
  act(() => refresh(mode, null));
});
window.addEventListener("resize", () => state.backdrop && draw());

// Another tab or a run may change the archive, and the server may end.
async function watch() {
  const revision = state.revision, now = waiting || drag ? null : await call("state").catch(() => null);
  if (now && !waiting && !drag && revision === state.revision) {
    if (now.revision === revision) showState(now);
    else act(() => refresh().then(() => hint("Another tab or program changed the archive. This is how it stands.")));
  }
  setTimeout(watch, POLL_MS);
}
act(() => refresh().then(() => setStatus(state.edits ? `The archive holds ${counted(state.edits, "edit")}.` : "")));
setTimeout(watch, POLL_MS);
