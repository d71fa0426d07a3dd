// A parameter's knob: drag it, use the arrow keys, or press Enter and type.

import { clamp, el, svg } from "./shared/dom.js";
import { onDrag } from "./shared/gestures.js";
import { complain, onValue, set, values } from "./shared/connection.js";
import { isCount, nameAndUnit, shown, taper, typed } from "./shared/units.js";

const SWEEP_DEG = 270;
const [FULL_TURN_PX, FINER_DRAG] = [220, 8];
const [STEPS_IN_A_TURN, FINE_STEPS_IN_A_TURN] = [100, 1000];
const [MAX_RISE_DB, FAINT_DB] = [12, -60];
// The engine's answers to our own moves lag, and would pull the knob back.
const ECHO_MS = 250;
const KEY_STEPS = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1 };
const PAGE_STEPS = { PageUp: 10, PageDown: -10 };

function pointAt(share, radius) {
  const angle = ((share - 0.5) * SWEEP_DEG * Math.PI) / 180;
  return `${(radius * Math.sin(angle)).toFixed(2)} ${(-radius * Math.cos(angle)).toFixed(2)}`;
}

function arc(from, to) {
  const isLong = Math.abs(to - from) * SWEEP_DEG > 180;
  return `M${pointAt(from, 21)}A21 21 0 ${+isLong} ${+(to > from)} ${pointAt(to, 21)}`;
}

export function knob(name, control, id, scope) {
  const [label, unit] = nameAndUnit(control.name);
  const { shareOf, valueAt } = taper(control);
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
    const share = shareOf(value);
    amount.setAttribute("d", arc(origin, share));
    pointer.setAttribute("d", `M${pointAt(share, 6)}L${pointAt(share, 13)}`);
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
    // A slip of the hand must not be deafening.
    const leapTo = (value) =>
      move(unit === "dB" ? Math.min(value, Math.max(current, FAINT_DB) + MAX_RISE_DB) : value);
    const reset = () => leapTo(control.default);
    let grip = null;
    onDrag(dial, {
      start: (_, event) => (grip = { share: shareOf(current), x: event.x, y: event.y }),
      move(_, { x, y, shiftKey }) {
        if (x === grip.x && y === grip.y) return;
        const turn = (x - grip.x + grip.y - y) / FULL_TURN_PX / (shiftKey ? FINER_DRAG : 1);
        grip = { share: clamp(grip.share + turn), x, y };
        move(valueAt(grip.share));
      },
    });
    dial.addEventListener("dblclick", reset);
    dial.addEventListener("keydown", (event) => {
      const steps = KEY_STEPS[event.key] ?? PAGE_STEPS[event.key];
      const inATurn = event.shiftKey ? FINE_STEPS_IN_A_TURN : STEPS_IN_A_TURN;
      if (steps && isCount(control)) move(clamp(current + steps, control.minimum, control.maximum));
      else if (steps) move(valueAt(shareOf(current) + steps / inATurn));
      else if (event.key === "Home") move(control.minimum);
      else if (event.repeat) return;
      else if (event.key === "End") leapTo(control.maximum);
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
      else complain(`${name} takes ${control.minimum} to ${control.maximum} ${unit}`.trim() + ".");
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
