// A patch's settings, each of which rebuilds it.

import { byId, el, field, options, radios, refill, setText, words } from "./shared/dom.js";
import { ALWAYS, attempt, onTopic, publish, topics } from "./shared/connection.js";

// For a request that takes its time. Afterwards the menus show what really plays.
export async function rebuild(name, withArguments) {
  document.body.classList.add("busy");
  const worked = await attempt(name, withArguments);
  document.body.classList.remove("busy");
  if (!worked) publish("stage", topics.stage);
  return worked;
}

const picking = (name) => (event) => rebuild("stage.pick", { name, label: event.target.value });
const label = (choice) => (choice.includes(".") ? choice : words(choice));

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

// One setting with all its choices in sight; empty if the patch lacks it.
export function settingPicker(name, legend, scope) {
  const holder = el("div");
  const show = ({ settings }) => {
    const setting = settings.find((setting) => setting.name === name);
    const style = { label, onchange: picking(name), checked: setting?.value };
    refill(holder, setting?.choices && radios(`picked ${name}`, legend, setting.choices, style));
  };
  onTopic("stage", scope, show);
  return holder;
}

export function startSettings() {
  const menu = byId("patch");
  menu.addEventListener("change", () => rebuild("stage.choose", { title: menu.value }));
  onTopic("stage", ALWAYS, ({ title, titles, about, settings }) => {
    refill(menu, options(titles, String));
    menu.value = title;
    document.title = `${title} · Treadle`;
    setText(byId("about"), about.split("\n\n")[0]);
    refill(byId("settings"), settings.map(entry));
  });
  onTopic("patch", ALWAYS, ({ lent_to }) => {
    menu.disabled = byId("settings-card").hidden = Boolean(lent_to);
  });
}
