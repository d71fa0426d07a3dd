// Shows the listening test: its set-up, one trial at a time, and the confusion matrices.

import { el, field, hint, radios, refill } from "../shared/dom.js";
import { showProblem, onTopic } from "../shared/connection.js";
import { rebuild } from "../settings.js";
import { answerLabel, CONDITIONS, results } from "./listening/results.js";

export const title = "Listening test";
export const standsAlone = true;
const RATINGS = [1, 2, 3, 4, 5, 6, 7];

// Returns a form that passes its FormData to `submit` instead of leaving the page.
function form(className, submit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(new FormData(event.target));
  };
  return el(`form.${className}`, { onsubmit, autocomplete: "off" }, ...children);
}

// Returns a ticked checkbox, drawn as a chip.
function checkbox(name, value, label) {
  return el(
    "label.chip",
    {},
    el("input", { type: "checkbox", name, value, checked: true }),
    el("span", {}, label),
  );
}

// Returns the form that takes the listener's name and the conditions, and begins the test.
function setUp(layout) {
  const begin = (data) => {
    if (!data.has("conditions")) return showProblem("Choose at least one condition.");
    rebuild("listening.begin", {
      listener: data.get("listener"),
      conditions: data.getAll("conditions"),
      uses_floor: data.has("floor"),
    });
  };
  const conditions = Object.entries(CONDITIONS).map(([name, label]) =>
    checkbox("conditions", name, label),
  );
  return form(
    "sheet",
    begin,
    el("h2", {}, "Which ground is it, and how real?"),
    hint(
      "Grounds come twice each, in random order, with ten to twelve trials for each condition. ",
      "Every answer is saved at once.",
    ),
    field("Listener", el("input", { id: "listener", name: "listener", maxlength: 200 })),
    el("fieldset.chips", {}, el("legend", {}, "Conditions"), conditions),
    layout?.has_floor &&
      el(
        "fieldset.chips",
        {},
        el("legend", {}, "Steps"),
        checkbox("floor", 1, "The listener walks on the floor"),
      ),
    el("div.row", {}, el("button.primary", {}, "Begin the test")),
  );
}

// Returns the form with the questions about the trial that is playing.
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
    hint(
      `${uses_floor ? "Walk" : "Listen"} for as long as you like. `,
      "An answer cannot be changed afterwards.",
    ),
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

// Returns the view's element, which holds the present trial, or the set-up and the last results.
export function show(layout, scope) {
  const holder = el("div.columns");
  onTopic("listening", scope, (state) => {
    if (state.phase !== "trial")
      return refill(holder, setUp(layout), state.answered > 0 && results(state));
    refill(holder, trial(state));
    requestAnimationFrame(() => holder.querySelector("h2").focus());
  });
  return holder;
}
