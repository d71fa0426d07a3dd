// Builds the element for a parameter or trigger (a knob, a menu or a button) and its MIDI badge.

import { el, field, options, radios, refill, words } from "./shared/dom.js";
import { knob } from "./knob.js";
import { attempt, onFrame, onTopic, onValue, set, topics } from "./shared/connection.js";

const FLASH = [{ background: "var(--accent)", color: "var(--well)" }, {}];

// Returns the description of the control named "node.control", or undefined if there is none.
export function declaration(name) {
  const [nodeName, controlName] = name.split(".");
  const node = topics.patch.nodes.find((node) => node.name === nodeName);
  return node?.controls.find((control) => control.name === controlName);
}

// Returns the text shown for a choice: without its folder, and with spaces for underscores.
const choiceLabel = (choice) => words(choice.split(/[/\\]/).pop());
// Returns the name of a choice that a signal drives, which arrives as an index.
const chosen = (value, { choices }) => choices[Math.round(value)] ?? value;

// Returns a drop-down menu for a parameter with named choices.
function menu(name, control, id, scope) {
  const select = el(
    "select",
    { id, "aria-label": name, disabled: control.follows, onchange: () => set(name, select.value) },
    options(control.choices, choiceLabel),
  );
  const show = (value) => (select.value = control.follows ? chosen(value, control) : value);
  onValue(name, scope, show);
  return field(words(control.name), select);
}

// Returns a button that fires a trigger, and flashes whenever the trigger fires.
function pad(name, control, id, scope) {
  const attributes = { id, "aria-label": name, onclick: () => set(name, control.default) };
  const button = el("button.pad", attributes, words(control.name));
  onFrame(scope, (frame) => frame.fired.includes(name) && button.animate(FLASH, 250));
  return button;
}

// Returns the badge that shows a control's MIDI mapping, or its buttons during MIDI learn.
function mappingBadge(name, id, scope) {
  const badge = el("div.mapping");
  const show = () => {
    const { mappings, learning } = topics.common;
    const source = mappings[name]?.controller;
    const text = typeof source === "number" ? `CC ${source}` : source;
    const isWaiting = learning.includes(name);
    if (!topics.isLearning) return refill(badge, text && el("span.badge", {}, text));
    const learn = {
      id: `${id} learn`,
      "aria-label": `Learn ${name}`,
      "aria-pressed": String(isWaiting),
      onclick: () => attempt("common.learn", { name: isWaiting ? null : name }),
    };
    const unmap = {
      "aria-label": `Unmap ${name}`,
      onclick: () => attempt("common.unmap", { name }),
    };
    refill(
      badge,
      el("button.learn", learn, el("span", {}, isWaiting ? "move it" : (text ?? "learn"))),
      mappings[name]?.removable && el("button.unmap", unmap, "×"),
    );
  };
  onTopic("common", scope, show);
  onTopic("isLearning", scope, show);
  return badge;
}

// Returns the element for a named control, or null if the patch lacks it. `place` goes into its id,
// to tell apart two elements for one control.
export function control(name, scope, place = "view") {
  const declared = declaration(name);
  if (!declared) return null;
  const make = declared.kind === "trigger" ? pad : declared.choices ? menu : knob;
  const id = `${place} ${name}`;
  const about = declared.follows
    ? `${declared.description} It follows a signal.`
    : declared.description;
  return el(
    `div.control.is-${make.name}${declared.follows ? ".follows" : ""}`,
    { title: `${name}: ${about}` },
    make(name, declared, id, scope),
    !declared.follows && mappingBadge(name, id, scope),
  );
}

// Returns a choice parameter as a row of radio buttons, or null if it is missing or follows a
// signal.
export function picker(name, legend, scope) {
  const declared = declaration(name);
  if (!declared || declared.follows) return null;
  const group = radios(name, legend, declared.choices, { label: choiceLabel });
  // Not on change: choosing the same again means something too, such as the end of a bike's tour.
  group.addEventListener("click", ({ target }) => target.value && set(name, target.value));
  const show = (value) => {
    for (const input of group.elements) input.checked = input.value === value;
  };
  onValue(name, scope, show);
  return group;
}
