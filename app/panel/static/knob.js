// Builds a parameter's knob, which is set by dragging, with the arrow keys, or by Enter and typing.

import { clamp, el, svg } from "./shared/dom.js";
import { onDrag } from "./shared/gestures.js";
import { showProblem, onValue, set, values } from "./shared/connection.js";
import { isCount, nameAndUnit, shown, taper, typed } from "./shared/units.js";

const SWEEP_DEG = 270;
const [FULL_SWEEP_PX, FINER_DRAG] = [220, 8];
const [STEPS_PER_SWEEP, FINE_STEPS_PER_SWEEP] = [100, 1000];
const [MAX_RISE_DB, FAINT_DB] = [12, -60];
// Values from the engine are ignored for this long after a move: they lag, and would pull the
// knob back.
const ECHO_MS = 250;
const KEY_STEPS = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1 };
const PAGE_STEPS = { PageUp: 10, PageDown: -10 };

// Returns the SVG coordinates of the point at this fraction of the knob's sweep.
function pointAt(fraction, radius) {
  const angle = ((fraction - 0.5) * SWEEP_DEG * Math.PI) / 180;
  return `${(radius * Math.sin(angle)).toFixed(2)} ${(-radius * Math.cos(angle)).toFixed(2)}`;
}

// Returns the SVG path of the knob's arc between two fractions of its sweep.
function arc(from, to) {
  const isLong = Math.abs(to - from) * SWEEP_DEG > 180;
  return `M${pointAt(from, 21)}A21 21 0 ${+isLong} ${+(to > from)} ${pointAt(to, 21)}`;
}

// Returns a knob with a label and a numeric field, which sets and follows the parameter `name`.
export function knob(name, control, id, scope) {
  const [label, unit] = nameAndUnit(control.name);
  const { fractionOf, valueAt } = taper(control);
  const origin = control.minimum === -control.maximum ? 0.5 : 0;
  const amount = svg("path", { class: "amount" });
  const pointer = svg("path", { class: "pointer" });
  const dial = el(
    "div.dial",
    {
      id,
      role: "slider",
      tabindex: 0,
      "aria-label": name,
      "aria-description": control.description,
      "aria-valuemin": control.minimum,
      "aria-valuemax": control.maximum,
      "aria-readonly": control.follows && "true",
    },
    svg(
      "svg",
      { viewBox: "-25 -25 50 48", "aria-hidden": "true" },
      svg("path", { class: "track", d: arc(0, 1) }),
      amount,
      svg("circle", { class: "cap", r: 15 }),
      pointer,
    ),
  );
  const entry = el("input.value", {
    tabindex: -1,
    readonly: control.follows,
    "aria-label": `${name} as a number`,
  });
  let current = control.default;
  let echoTimer = null;

  function show(value) {
    current = value;
    const fraction = fractionOf(value);
    amount.setAttribute("d", arc(origin, fraction));
    pointer.setAttribute("d", `M${pointAt(fraction, 6)}L${pointAt(fraction, 13)}`);
    dial.setAttribute("aria-valuenow", Number(value.toPrecision(6)));
    dial.setAttribute("aria-valuetext", shown(value, unit));
    if (document.activeElement !== entry) entry.value = shown(value, unit);
  }

  function move(value) {
    if (value === current) return;
    show(value);
    set(name, value);
    clearTimeout(echoTimer);
    echoTimer = setTimeout(() => {
      echoTimer = null;
      show(values[name] ?? current);
    }, ECHO_MS);
  }

  function listenToUser() {
    // A jump raises a level by at most MAX_RISE_DB, since a slip of the hand must not be deafening.
    const jumpTo = (value) =>
      move(unit === "dB" ? Math.min(value, Math.max(current, FAINT_DB) + MAX_RISE_DB) : value);
    const reset = () => jumpTo(control.default);
    let drag = null;
    onDrag(dial, {
      start: (_, event) => (drag = { fraction: fractionOf(current), x: event.x, y: event.y }),
      move(_, { x, y, shiftKey }) {
        if (x === drag.x && y === drag.y) return;
        const turn = (x - drag.x + drag.y - y) / FULL_SWEEP_PX / (shiftKey ? FINER_DRAG : 1);
        drag = { fraction: clamp(drag.fraction + turn), x, y };
        move(valueAt(drag.fraction));
      },
    });
    dial.addEventListener("dblclick", reset);
    dial.addEventListener("keydown", (event) => {
      const steps = KEY_STEPS[event.key] ?? PAGE_STEPS[event.key];
      const perSweep = event.shiftKey ? FINE_STEPS_PER_SWEEP : STEPS_PER_SWEEP;
      if (steps && isCount(control)) move(clamp(current + steps, control.minimum, control.maximum));
      else if (steps) move(valueAt(fractionOf(current) + steps / perSweep));
      else if (event.key === "Home") move(control.minimum);
      else if (event.repeat) return;
      else if (event.key === "End") jumpTo(control.maximum);
      else if (event.key === "Delete" || event.key === "Backspace") reset();
      else if (event.key === "Enter") entry.focus();
      else return;
      event.preventDefault();
    });
    entry.addEventListener("focus", () => entry.select());
    entry.addEventListener("blur", () => show(current));
    entry.addEventListener("change", () => {
      const value = typed(entry.value, unit);
      if (value >= control.minimum && value <= control.maximum) move(value);
      else
        showProblem(`${name} takes ${control.minimum} to ${control.maximum} ${unit}`.trim() + ".");
    });
    entry.addEventListener("keydown", (event) => {
      if (event.key === "Escape") entry.value = shown(current, unit);
      if (event.key === "Enter" || event.key === "Escape") dial.focus();
    });
  }

  show(current);
  onValue(name, scope, (value) => {
    if (echoTimer === null) show(value);
  });
  if (!control.follows) listenToUser();
  return el("div.knob", {}, el("span.name", { "aria-hidden": "true" }, label), dial, entry);
}
