// Builds the form that starts the floor's calibration, and the prompts shown while it listens.

import { el, field, hint, refill } from "../../shared/dom.js";
import { attempt, onTopic, send } from "../../shared/connection.js";

const PROMPTS = {
  quiet: "Stand in the middle of the floor, and stay quiet.",
  step: "Now step on the spot, firmly.",
  talk: "Now stand still and talk, as loudly as you will. Play your music too.",
};

// Returns the form that takes the floor's size, starts a calibration and shows its result.
export function calibration({ size_m }, scope) {
  const sides = ["Width", "Depth"].map((side, i) => {
    const limits = { min: 0.2, max: 10, step: "any", required: true };
    return field(`${side}, m`, el("input", { type: "number", value: size_m[i], ...limits }));
  });
  const talk = el("input", { type: "checkbox" });
  const onsubmit = (event) => {
    event.preventDefault();
    const [width_m, depth_m] = sides.map((side) => side.control.valueAsNumber);
    attempt("walking.calibrate", { width_m, depth_m, talk: talk.checked });
  };
  const outcome = el("div.outcome", { role: "status" });
  onTopic("walking", scope, ({ phase, steps, knows_room, mics = [], messages = [] }) => {
    const figures = mics.map(([gain, noise], i) => `mic ${i + 1}: ${gain} dB, noise ${noise} dBFS`);
    const heard = `${steps} steps${knows_room ? " and your talk" : ""}`;
    const summary = phase === "done" && hint(`Calibrated from ${heard}. ${figures.join(" · ")}`);
    refill(
      outcome,
      summary,
      messages.map((message) => el("p.alarm", {}, message)),
    );
  });
  const start = el("button", { id: "calibrate floor" }, "Calibrate the microphones");
  const learn = el("label.chip", {}, talk, el("span", {}, "Learn talk too"));
  return el("form.row.calibration", { onsubmit }, sides, learn, start, outcome);
}

// Returns the prompt that says when to be quiet, step and talk, with Done and Cancel buttons.
export function prompt(scope) {
  const [heading, bar] = [el("h2", { "aria-live": "polite" }), el("div.countdown")];
  const done = el("button", { onclick: () => send("walking.finish") }, "Done");
  const cancel = el(
    "button",
    { id: "cancel calibration", onclick: () => send("walking.interrupt") },
    "Cancel",
  );
  onTopic("walking", scope, ({ phase, duration_s, is_last }) => {
    heading.textContent = PROMPTS[phase] ?? "Measuring…";
    done.disabled = !is_last;
    bar.animate([{ scale: "0 1" }, { scale: "1 1" }], 1000 * (duration_s ?? 1));
  });
  // The buttons stay where they are, so that a click is not lost as the phase changes.
  return el("div.prompt", {}, heading, bar, el("div.row", {}, done, cancel));
}
