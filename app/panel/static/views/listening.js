// The listening test: its set-up, one trial at a time, and the confusion matrices.

import { el, field, hint, radios, refill, words } from "../dom.js";
import { fileAddress, onTopic } from "../link.js";
import { rebuild } from "../settings.js";

export const title = "Listening test";
export const standsAlone = true;

const CONDITIONS = {
  none: "No soundscape",
  matching: "Matching soundscape",
  conflicting: "Conflicting soundscape",
};
const RATINGS = [1, 2, 3, 4, 5, 6, 7];

const answerLabel = (name) => (name === "unknown" ? "I don't know" : words(name));

function form(className, submit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(new FormData(event.target));
  };
  return el(`form.${className}`, { onsubmit, autocomplete: "off" }, ...children);
}

function checkbox(name, value, label) {
  return el("label.chip", {}, el("input", { type: "checkbox", name, value, checked: true }), el("span", {}, label));
}

function setUp(layout) {
  const begin = (data) =>
    rebuild("listening.begin", {
      listener: data.get("listener"),
      conditions: data.getAll("conditions"),
      uses_floor: data.has("floor"),
    });
  const conditions = Object.entries(CONDITIONS).map(([name, label]) => checkbox("conditions", name, label));
  return form(
    "sheet",
    begin,
    el("h2", {}, "Which ground is it, and how real?"),
    hint("Grounds come twice each, in random order, with ten to twelve trials for each condition. Every answer is saved at once."),
    field("Listener", el("input", { id: "listener", name: "listener", maxlength: 200 })),
    el("fieldset.chips", {}, el("legend", {}, "Conditions"), conditions),
    layout?.has_floor && el("fieldset.chips", {}, el("legend", {}, "Steps"), checkbox("floor", 1, "The listener walks on the floor")),
    el("div.row", {}, el("button.primary", {}, "Begin the test")),
  );
}

function trial({ answered, trials, grounds, places, uses_floor }) {
  const answer = (data) =>
    rebuild("listening.answer", {
      trial: answered,
      ground: data.get("ground"),
      place: data.get("place"),
      realism: Number(data.get("realism")),
      quality: Number(data.get("quality")),
      comment: data.get("comment"),
    });
  return form(
    "sheet",
    answer,
    el("h2", { id: "trial", tabindex: -1 }, `Trial ${answered + 1} of ${trials}`),
    el("progress", { max: trials, value: answered, "aria-label": "Trials answered" }),
    hint(`${uses_floor ? "Walk" : "Listen"} for as long as you like. An answer cannot be changed afterwards.`),
    radios("ground", "What are you walking on?", grounds, { label: answerLabel }),
    radios("place", "Which place do you hear around you?", places, { label: answerLabel }),
    radios("realism", "How close to real life is it? 1 is far, 7 is close", RATINGS),
    radios("quality", "How good is the sound? 1 is poor, 7 is excellent", RATINGS),
    field("Comment", el("input", { name: "comment", maxlength: 2000 })),
    el(
      "div.row",
      {},
      el("button.primary", {}, "Answer"),
      el("button", { type: "button", onclick: () => rebuild("listening.stop") }, "Stop the test"),
    ),
  );
}

function matrix(condition, rows, grounds) {
  const played = rows.map((row) => row.ground);
  const heard = grounds.filter((ground) => !played.includes(ground) && rows.some((row) => row.heard[ground]));
  const columns = [...played, ...heard];
  const head = (text) => el("th", { scope: "col" }, text);
  const cell = (row, ground) => {
    const [count, total] = [row.heard[ground] ?? 0, Object.values(row.heard).reduce((a, b) => a + b)];
    return el(`td.${ground === row.ground ? "right" : "wrong"}`, { "--share": count / total }, count || "");
  };
  const line = (row) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, words(row.ground)),
      columns.map((ground) => cell(row, ground)),
      el("td", {}, `${Math.round(100 * row.correct)}%`),
      [row.realism, row.quality].map((mean) => el("td", {}, mean?.toFixed(1) ?? "–")),
    );
  return el(
    "table.matrix",
    {},
    el("caption", {}, CONDITIONS[condition]),
    el("thead", {}, el("tr", {}, ["played \\ heard", ...columns.map(answerLabel), "right", "realism", "quality"].map(head))),
    el("tbody", {}, rows.map(line)),
  );
}

function results({ results, grounds, answered, trials, file }) {
  return el(
    "div.sheet.results",
    {},
    el("h2", { id: "trial", tabindex: -1 }, `Results of ${answered} of ${trials} trials`),
    Object.entries(results).map(([condition, rows]) => matrix(condition, rows, grounds)),
    hint("Realism and quality are means over the right answers."),
    el("a", { href: fileAddress(file), download: file }, "Download the answers as CSV"),
  );
}

export function show(layout, scope) {
  const holder = el("div.columns");
  onTopic("listening", (state) => {
    if (state.phase !== "trial") return refill(holder, setUp(layout), state.answered > 0 && results(state));
    refill(holder, trial(state));
    requestAnimationFrame(() => holder.querySelector("h2").focus());
  }, scope);
  return holder;
}
