// Holds small tools for building the page. Text only ever enters it as text nodes.

export const byId = (id) => document.getElementById(id);
export const clamp = (value, low = 0, high = 1) => Math.min(Math.max(value, low), high);
// Returns a name with spaces for its underscores.
export const words = (name) => String(name).replaceAll("_", " ");
// Decodes base64 text into bytes.
export const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

// Gives an element attributes, listeners ("on…"), CSS variables ("--…") and children, and returns
// it.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) element.style.setProperty(name, value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(2).filter((child) => child != null && child !== false));
  return element;
}

// Creates an HTML element from "tag.class", as in el("button.primary", {onclick}, "Go").
export function el(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  return fill(element, attributes, children);
}

// Creates an SVG element with these attributes and children.
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Returns an input with a label above it.
export const field = (label, input) => el("label.field", {}, el("span", {}, label), input);
// Returns a paragraph of small, dim text.
export const hint = (...text) => el("p.hint", {}, ...text);
// Returns a titled section of a view.
export const pane = (title, ...children) => el("div.pane", {}, el("h3", {}, title), ...children);
// Returns an <option> for each name.
export const options = (names, label = words) =>
  names.map((name) => el("option", { value: name }, label(name)));
// Shows a toggle button as pressed or not.
export const press = (button, pressed) => button.setAttribute("aria-pressed", String(pressed));

// Sets an element's text, if it differs.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Replaces an element's children. The keyboard's focus moves to the new element of the same id, or
// else to the parent, so that someone working by keyboard keeps their place.
export function refill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement;
  parent.replaceChildren();
  fill(parent, {}, children);
  if (!focused || focused === parent) return;
  const successor = byId(focused.id) ?? Object.assign(parent, { tabIndex: -1 });
  successor.focus({ preventScroll: true });
}

// Returns a function that makes a new scope (an AbortSignal) and aborts the one that it made
// before. Aborting `outer` aborts the latest too.
export function scopes(outer) {
  let latest = new AbortController();
  outer?.addEventListener("abort", () => latest.abort());
  return () => {
    latest.abort();
    latest = new AbortController();
    return latest.signal;
  };
}

// Returns a group of radio buttons, drawn as chips, with one for each choice.
export function radios(name, legend, choices, { label = words, onchange, checked } = {}) {
  const radio = (choice) => {
    const attributes = { type: "radio", name, value: choice, id: `${name} ${choice}`, onchange };
    const input = el("input", { ...attributes, required: true, checked: choice === checked });
    return el("label.chip", {}, input, el("span", {}, label(choice)));
  };
  return el("fieldset.chips", {}, el("legend", {}, legend), choices.map(radio));
}
