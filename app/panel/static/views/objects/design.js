// Builds the tools for designing an object: assigning clips, and starting and stopping the search.

import { el, field, hint, options, refill, setText } from "../../shared/dom.js";
import { fileLink, upload } from "../../files.js";
import { showProblem, onTopic, topics } from "../../shared/connection.js";
import { rebuild } from "../../settings.js";
import { shown } from "../../shared/units.js";
import { strike } from "./model.js";

// Returns the inputs that assign a clip to the struck point, by upload or from the panel's folder.
function clipChooser({ clip_patterns }, scope) {
  const endings = clip_patterns.map((pattern) => pattern.slice(1));
  const isClip = (name) => endings.some((ending) => name.toLowerCase().endsWith(ending));
  const clips = el("select");
  onTopic("files", scope, ({ names }) => {
    const chosen = clips.value;
    refill(clips, options(names.filter(isClip), String));
    if (names.includes(chosen)) clips.value = chosen;
  });
  const assign = (clip) => rebuild("objects.assign", { clip });
  const onchange = async ({ target }) => {
    const { result, error } = await upload(target.files[0]);
    target.value = "";
    if (error) showProblem(error);
    else assign(result);
  };
  return [
    el(
      "label.chip.upload",
      {},
      el("input", { type: "file", accept: endings.join(), onchange }),
      el("span", {}, "Assign a clip…"),
    ),
    field("Or one from the folder", clips),
    el("button", { onclick: () => assign(clips.value) }, "Assign"),
  ];
}

// Returns the buttons that strike and that remove target number `i`, counted from 0.
function targetButtons({ point_m }, i) {
  const remove = () => rebuild("objects.remove", { point_m });
  return [
    el("button", { onclick: () => strike(point_m) }, `Strike ${i + 1}`),
    el("button", { "aria-label": `Remove clip ${i + 1}`, onclick: remove }, "×"),
  ];
}

// Returns the text on how far the objective has fallen, and a link to the saved design.
function progressOf({ objectives, running, file }) {
  const [first, last] = [objectives[0], objectives.at(-1)];
  const text = last
    ? `Objective ${shown(first, "")} → ${shown(last, "")} `
    : "Strike a point, then assign it a recording of one hit. ";
  return [text, file && !running && fileLink(file, file, "design file")];
}

// Returns the design's tools, or else the button or the hint that leads to them.
export function designBar(layout, scope) {
  const [targets, progress] = [el("div.row"), hint()];
  const toggle = () => rebuild("objects.run", { running: !topics.objects.design.running });
  const run = el("button.primary", { onclick: toggle });
  const open = el("button", { onclick: () => rebuild("objects.open_design") }, "Design its sound");
  const clips = clipChooser(layout, scope);
  const tools = el("div.row.calibration.tools", {}, clips, run, targets, progress);
  const fixed = hint(
    "To design an object, make it with “treadle object analyse” in the panel's folder, ",
    "and choose it in Settings.",
  );
  let listedPoints = null;
  onTopic("objects", scope, ({ design, designable }) => {
    open.hidden = Boolean(design) || !designable;
    fixed.hidden = designable;
    tools.hidden = !design;
    if (!design) return;
    setText(run, design.running ? "Stop" : "Optimise");
    refill(progress, progressOf(design));
    // A button that was replaced at each step of the search would lose its clicks.
    const points = JSON.stringify(design.targets.map(({ point_m }) => point_m));
    if (points !== listedPoints) refill(targets, design.targets.map(targetButtons));
    listedPoints = points;
  });
  return [open, fixed, tools];
}
