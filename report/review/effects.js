// What an edit of the selected pick would do to the others, said before it is made.
"use strict";

// The server is asked only once the hand has rested this long, since it has to pick the series again.
const REST_MS = 300;
let effectTimer = null, effectsAsked = 0;

function effectText({ moved, flagged, cleared }) {
  const parts = [moved && `moves ${counted(moved, "other pick")}`, flagged && `puts ${flagged} in doubt`, cleared && `clears the flag of ${cleared}`];
  return parts.filter(Boolean).join(", ") || "changes no other pick";
}

// With `time_us`, of letting a dragged pick go there; otherwise of accepting the pick, and of nudging it.
function tellEffects(time_us = null) {
  const asked = ++effectsAsked, pick = current(), mode = state.mode;
  clearTimeout(effectTimer);
  $("effect").textContent = "";
  if (!state.follows || (time_us ?? pick.time_us) === null) return;
  const moving = $("alone").checked ? "move" : "anchor";
  const edits = time_us !== null ? [["Letting go here", moving, time_us]] : [
    ["Accepting it", $("alone").checked ? "move" : "accept", pick.time_us],
    ["A nudge", moving, pick.time_us + NUDGE * state.period],
  ];
  effectTimer = setTimeout(async () => {
    for (const [what, action, time_us] of edits) {
      // An edit that would be refused has no effect to tell.
      const effect = await call("effect", { mode, stage: pick.stage, action, time_us }).catch(() => null);
      if (asked !== effectsAsked) return;
      if (effect && !effect.refused) $("effect").textContent += `${what} ${effectText(effect)}.\n`;
    }
  }, REST_MS);
}
$("alone").addEventListener("change", () => current() && tellEffects());
