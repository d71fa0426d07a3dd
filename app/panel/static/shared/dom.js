// Small tools for building the page. Text only ever enters it as text nodes.

export const byId = (id) => document.getElementById(id);
export const clamp = (value, low = 0, high = 1) => Math.min(Math.max(value, low), high);
export const words = (name) => String(name).replaceAll("_", " ");
export const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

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

// el("button.primary", {onclick}, "Go")
export function el(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  return fill(element, attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const field = (label, input) => el("label.field", {}, el("span", {}, label), input);
export const hint = (...text) => el("p.hint", {}, ...text);
export const pane = (title, ...children) => el("div.pane", {}, el("h3", {}, title), ...children);
export const options = (names, label = words) =>
  names.map((name) => el("option", { value: name }, label(name)));
export const press = (button, pressed) => button.setAttribute("aria-pressed", String(pressed));

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Someone working by keyboard keeps their place: at the element of the same id, or at the parent.
export function refill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement;
  parent.replaceChildren();
  fill(parent, {}, children);
  if (!focused || focused === parent) return;
  const heir = byId(focused.id) ?? Object.assign(parent, { tabIndex: -1 });
  heir.focus({ preventScroll: true });
}

// Each call of the result ends the scope that the last one gave.
export function scopes(outer) {
  let latest = new AbortController();
  outer?.addEventListener("abort", () => latest.abort());
  return () => {
    latest.abort();
    latest = new AbortController();
    return latest.signal;
  };
}

export function radios(name, legend, choices, { label = words, onchange, checked } = {}) {
  const radio = (choice) => {
    const attributes = { type: "radio", name, value: choice, id: `${name} ${choice}`, onchange };
    const input = el("input", { ...attributes, required: true, checked: choice === checked });
    return el("label.chip", {}, input, el("span", {}, label(choice)));
  };
  return el("fieldset.chips", {}, el("legend", {}, legend), choices.map(radio));
}
