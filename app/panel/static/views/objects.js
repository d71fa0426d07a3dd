// A sounding object: strike it, give points their clips, and watch its stiffness follow.

import { bytesOf, clamp, el, field, hint, onArrows, onDrag, options, pane, radios, refill, setText } from "../dom.js";
import { colour, disc, heat, line, picture, ring, write } from "../drawing.js";
import { complain, fileAddress, onTopic, send, topics, upload, values } from "../link.js";
import { rebuild } from "../settings.js";
import { shown } from "../units.js";
import { Solid } from "./solid.js";

export const title = "Object";

const PALETTE = Array.from({ length: 256 }, (_, shade) => heat(0.3 + (0.68 * shade) / 255));
const [CLICK_PX, TURN_PER_PX, TURN_PER_KEY] = [5, 0.012, 0.2];
const FLOOR_DB = -50;
const TICKS_HZ = [20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000];

function strike(point_m) {
  const speed_mps = values[`${topics.objects.player}.hit_speed_mps`] || 1;
  if (point_m) send("objects.strike", { point_m, speed_mps });
}

function model(scope) {
  let [solid, drawn, grip] = [null, null, null];
  const sheet = el("canvas");
  const label = "The object. Click or press Enter to strike it; drag or use the arrow keys to turn it.";
  const canvas = picture("well", label, (pen, width, height) => {
    if (!solid) return write(pen, "It has no shape. Click to strike it.", width / 2, height / 2);
    const { stiffness, point_m, design } = topics.objects;
    const wanted = [stiffness?.shades, width, height, solid.view].join();
    if (wanted !== drawn) {
      const shades = stiffness ? bytesOf(stiffness.shades) : new Uint8Array(solid.vertices.length).fill(128);
      Object.assign(sheet, { width: canvas.width, height: canvas.height });
      sheet.getContext("2d").putImageData(solid.draw(sheet.width, sheet.height, shades, PALETTE), 0, 0);
      drawn = wanted;
    }
    pen.drawImage(sheet, 0, 0, width, height);
    const at = (point) => solid.project(point).slice(0, 2).map((pixels) => (pixels * width) / sheet.width);
    design?.targets.forEach((target, i) => {
      disc(pen, ...at(target.point_m), 9, colour("input"), solid.isInSight(target.point_m) ? 1 : 0.3);
      write(pen, i + 1, ...at(target.point_m), "center", colour("well"));
    });
    if (point_m) ring(pen, ...at(point_m), 12, colour("text"), 2, solid.isInSight(point_m) ? 1 : 0.3);
    write(pen, shown(topics.object_shape.size_m, "m"), 10, 16, "left");
    if (stiffness) drawScale(pen, stiffness, height - 16);
  }, scope);
  const turn = (right, down) => {
    solid?.turn(right, down);
    canvas.redraw();
  };
  onDrag(canvas, {
    start: (place, { x, y }) => (grip = { place, x, y, isTurning: false }),
    move(_, { x, y }) {
      if (!grip.isTurning && Math.hypot(x - grip.x, y - grip.y) < CLICK_PX) return;
      turn((x - grip.x) * TURN_PER_PX, (y - grip.y) * TURN_PER_PX);
      grip = { x, y, isTurning: true };
    },
    end() {
      if (grip.isTurning) return;
      strike(solid ? solid.pointAt(grip.place[0] * solid.width, grip.place[1] * solid.height) : [0, 0, 0]);
    },
  });
  onArrows(canvas, (right, up) => turn(right * TURN_PER_KEY, -up * TURN_PER_KEY));
  canvas.addEventListener("keydown", ({ key }) => key === "Enter" && strike(solid?.pointNearestTheMiddle() ?? [0, 0, 0]));
  canvas.setAttribute("role", "application");
  onTopic("object_shape", (shape) => {
    [solid, drawn] = [shape.vertices && new Solid(shape), null];
    canvas.redraw();
  }, scope);
  onTopic("objects", canvas.redraw, scope);
  return canvas;
}

function drawScale(pen, { lowest_gpa, highest_gpa }, y) {
  for (let step = 0; step < 64; step++) {
    pen.fillStyle = `rgb(${PALETTE[4 * step]})`;
    pen.fillRect(50 + step, y - 3, 1.5, 6);
  }
  write(pen, shown(lowest_gpa, ""), 44, y, "right");
  write(pen, shown(highest_gpa, "GPa"), 120, y, "left");
}

// What is heard stands on the line, and what is wanted hangs below it like a reflection.
function drawSpectrum(pen, { label, heard, wanted }, xOf, [top, width, height]) {
  const base = top + (wanted ? height / 2 + 6 : height - 2);
  const reach = base - top - 16;
  line(pen, [[0, base], [width, base]], colour("edge"));
  for (const [modes, tint, sign] of [[heard, "accent", -1], [wanted ?? [], "input", 1]]) {
    for (const [hz, db] of modes) {
      line(pen, [[xOf(hz), base], [xOf(hz), base + sign * reach * clamp(1 - db / FLOOR_DB)]], colour(tint), 2);
    }
  }
  write(pen, label, 8, top + 10, "left", colour("text"));
}

function spectra(scope) {
  const canvas = picture("well", "Each clip's modes, and the object's at its point", (pen, width, height) => {
    const { design, heard, point_m } = topics.objects;
    const targets = design?.targets.map((target, i) => ({ ...target, label: `${i + 1}  ${target.name}` }));
    const rows = targets?.length ? targets : [{ heard, label: point_m ? "Where it was struck" : "All its modes" }];
    const all = rows.flatMap((row) => [...row.heard, ...(row.wanted ?? [])]).map(([hz]) => hz);
    const [low, high] = [Math.min(...all) / 1.5, Math.max(...all) * 1.3];
    const xOf = (hz) => (width * Math.log(hz / low)) / Math.log(high / low);
    for (const hz of TICKS_HZ) {
      line(pen, [[xOf(hz), 0], [xOf(hz), height - 20]], colour("raised"));
      write(pen, shown(hz, "Hz"), xOf(hz), height - 10);
    }
    const each = (height - 24) / rows.length;
    rows.forEach((row, i) => drawSpectrum(pen, row, xOf, [2 + i * each, width, each]));
  }, scope);
  onTopic("objects", canvas.redraw, scope);
  return canvas;
}

function clipChooser({ clip_patterns }, scope) {
  const endings = clip_patterns.map((pattern) => pattern.slice(1));
  const clips = el("select");
  onTopic("files", ({ names }) => {
    const chosen = clips.value;
    refill(clips, options(names.filter((name) => endings.some((end) => name.toLowerCase().endsWith(end))), String));
    if (names.includes(chosen)) clips.value = chosen;
  }, scope);
  const assign = (clip) => rebuild("objects.assign", { clip });
  const onchange = async ({ target }) => {
    const { result, error } = await upload(target.files[0]);
    target.value = "";
    (error ? complain : assign)(error ?? result);
  };
  return [
    el("label.chip.upload", {}, el("input", { type: "file", accept: endings.join(), onchange }), el("span", {}, "Assign a clip…")),
    field("Or one from the folder", clips),
    el("button", { onclick: () => assign(clips.value) }, "Assign"),
  ];
}

function designBar(layout, scope) {
  const [targets, progress] = [el("div.row"), hint()];
  const run = el("button.primary", { onclick: () => rebuild("objects.run", { running: !topics.objects.design.running }) });
  const open = el("button", { onclick: () => rebuild("objects.open_design") }, "Design its sound");
  const tools = el("div.row.calibration.tools", {}, clipChooser(layout, scope), run, targets, progress);
  const fixed = hint("To design an object, make it with `treadle object analyse` in the panel's folder, and choose it in Settings.");
  let listed = null;
  onTopic("objects", ({ design, designable }) => {
    [open.hidden, fixed.hidden, tools.hidden] = [Boolean(design) || !designable, designable, !design];
    if (!design) return;
    setText(run, design.running ? "Stop" : "Optimise");
    const [first, last] = [design.objectives[0], design.objectives.at(-1)];
    const advice = "Strike a point, then assign it a recording of one hit. ";
    const link = design.file && el("a", { id: "design file", href: fileAddress(design.file), download: design.file }, design.file);
    refill(progress, last ? `Objective ${shown(first, "")} → ${shown(last, "")} ` : advice, !design.running && link);
    if (listed === (listed = JSON.stringify(design.targets.map(({ point_m }) => point_m)))) return;
    const buttons = ({ point_m }, i) => [
      el("button", { onclick: () => strike(point_m) }, `Strike ${i + 1}`),
      el("button", { "aria-label": `Remove clip ${i + 1}`, onclick: () => rebuild("objects.remove", { point_m }) }, "×"),
    ];
    refill(targets, design.targets.map(buttons));
  }, scope);
  return [open, fixed, tools];
}

export function show(layout, scope) {
  const onchange = (event) => send("objects.choose", { player: event.target.value });
  const chooser = radios("object", "Object", layout.players, { onchange });
  onTopic("objects", ({ player }) => {
    for (const input of chooser.elements) input.checked = input.value === player;
  }, scope);
  return [
    pane("Stiffness", model(scope)),
    pane("Modes: heard above, wanted below", spectra(scope)),
    el("div.pickers.row", {}, layout.players.length > 1 && chooser, designBar(layout, scope)),
  ];
}
