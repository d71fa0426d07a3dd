// Shows the menu of patches and the patch's settings. Changing either rebuilds the patch.

import { byId, el, field, options, radios, refill, setText, words } from "./shared/dom.js";
import { ALWAYS, attempt, onTopic, publish, topics } from "./shared/connection.js";

// Sends a slow request with a busy cursor, and resolves to whether it worked. After a failure the
// menus go back to what really plays.
export async function rebuild(name, withArguments) {
  document.body.classList.add("busy");
  const worked = await attempt(name, withArguments);
  document.body.classList.remove("busy");
  if (!worked) publish("selector", topics.selector);
  return worked;
}

// Returns an event handler that gives the setting `name` the value picked.
const picking = (name) => (event) => rebuild("selector.pick", { name, label: event.target.value });
// Returns the text shown for a choice. A file's name keeps its underscores.
const label = (choice) => (choice.includes(".") ? choice : words(choice));

// Returns a labelled menu or number field for one setting.
function entry({ name, value, choices }) {
  const attributes = { id: `setting ${name}`, onchange: picking(name) };
  const isFixed = choices?.length < 2;
  const input = choices
    ? el("select", { ...attributes, disabled: isFixed }, options(choices, label))
    : el("input", { ...attributes, inputmode: "decimal" });
  input.value = value;
  if (isFixed) input.title = `Give it with --set ${name}=…, or put its file in the panel's folder.`;
  return field(words(name), input);
}

// Returns a setting as a row of radio buttons, which is empty if the patch lacks the setting.
export function settingPicker(name, legend, scope) {
  const holder = el("div");
  const show = ({ settings }) => {
    const setting = settings.find((setting) => setting.name === name);
    const style = { label, onchange: picking(name), checked: setting?.value };
    refill(holder, setting?.choices && radios(`picked ${name}`, legend, setting.choices, style));
  };
  onTopic("selector", scope, show);
  return holder;
}

// Keeps the patch menu and the Settings card up to date.
export function startSettings() {
  const menu = byId("patch");
  menu.addEventListener("change", () => rebuild("selector.choose", { title: menu.value }));
  onTopic("selector", ALWAYS, ({ title, titles, about, settings }) => {
    refill(menu, options(titles, String));
    menu.value = title;
    document.title = `${title} · Treadle`;
    setText(byId("about"), about.split("\n\n")[0]);
    refill(byId("settings"), settings.map(entry));
  });
  onTopic("patch", ALWAYS, ({ overridden_by }) => {
    menu.disabled = byId("settings-card").hidden = Boolean(overridden_by);
  });
}
