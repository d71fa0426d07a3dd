// The floor from above, the microphones and the force of the foot.

import { picker } from "../controls.js";
import { clamp, el, field, hint, onArrows, onDrag, pane, refill, words } from "../dom.js";
import { colour, disc, line, picture, ring, write } from "../drawing.js";
import { attempt, onFrame, onTopic, onViewFrame, send, set, values } from "../link.js";
import { levelShare } from "../output.js";
import { settingPicker } from "../settings.js";

export const title = "Walk";

const [STEP_LIFE_MS, RIPPLE_MS] = [4000, 600];
const TRACE_S = 5;
const MIC_FRAMES = 160;
const MIC_FLOOR_DB = -72;
const MARGIN = 26;
const PROMPTS = {
  quiet: "Stand in the middle of the floor, and stay quiet.",
  step: "Now step on the spot, firmly.",
};

function floorBox([widthM, depthM], width, height) {
  const scale = Math.min((width - 2 * MARGIN) / widthM, (height - 2 * MARGIN) / depthM);
  const [across, deep] = [widthM * scale, depthM * scale];
  return { left: (width - across) / 2, top: (height - deep) / 2, across, deep };
}

function drawZones(pen, { zones, steps }, { left, top, across, deep }) {
  const [zoneAcross, zoneDeep] = [across / zones[0].length, deep / zones.length];
  zones.forEach((row, r) =>
    row.forEach((zone, c) => {
      const [x, y] = [left + c * zoneAcross, top + r * zoneDeep];
      pen.fillStyle = colour("raised");
      pen.beginPath();
      pen.roundRect(x + 1, y + 1, zoneAcross - 2, zoneDeep - 2, 6);
      pen.fill();
      write(pen, words(zone ?? values[`${steps}.surface`] ?? ""), x + zoneAcross / 2, y + zoneDeep - 14);
    }),
  );
}

function drawFoot(pen, x, y, size, alpha) {
  Object.assign(pen, { fillStyle: colour("accent"), globalAlpha: alpha });
  for (const [offset, radiusX, radiusY] of [[-0.42, 0.4, 0.62], [0.62, 0.3, 0.34]]) {
    pen.beginPath();
    pen.ellipse(x, y + offset * size, radiusX * size, radiusY * size, 0, 0, 2 * Math.PI);
    pen.fill();
  }
  pen.globalAlpha = 1;
}

function floor(layout, scope) {
  const { size_m, mics_m, walker } = layout;
  const walkerPlace = () => ["across", "along"].map((axis) => values[`${walker}.${axis}`] ?? 0.5);
  let [steps, count, micsDb] = [[], 0, []];
  const canvas = picture("well", "The floor, with the latest steps", (pen, width, height) => {
    const box = floorBox(size_m, width, height);
    const at = (across, along) => [box.left + across * box.across, box.top + (1 - along) * box.deep];
    drawZones(pen, layout, box);
    write(pen, "front", width / 2, box.top - 11);
    write(pen, `${size_m[0]} × ${size_m[1]} m`, width / 2, box.top + box.deep + 13);
    for (const { place, strength, bornMs } of steps) {
      const [ageMs, [x, y]] = [performance.now() - bornMs, at(...place)];
      drawFoot(pen, x, y, 11 + 10 * clamp(strength), clamp(1 - ageMs / STEP_LIFE_MS) ** 3);
      if (ageMs < RIPPLE_MS) ring(pen, x, y, 18 + ageMs / 12, colour("accent"), 1.5, 1 - ageMs / RIPPLE_MS);
    }
    mics_m.forEach(([xM, yM], i) => {
      const [x, y] = at(xM / size_m[0], yM / size_m[1]);
      disc(pen, x, y, 10 + 14 * levelShare(micsDb[i] ?? -Infinity), colour("input"), 0.25);
      disc(pen, x, y, 9, colour("input"));
      write(pen, i + 1, x, y + 0.5, "center", colour("well"));
    });
  }, scope);
  onViewFrame("walking", (drawn) => {
    for (const [xM, yM, strength] of drawn.steps) {
      const [across, along] = walkerPlace();
      const guessed = [across + (walker ? (count++ % 2) * 0.1 - 0.05 : 0), along];
      const place = xM === null ? guessed : [xM / size_m[0], yM / size_m[1]];
      steps.push({ place, strength, bornMs: performance.now() });
      const [left, back] = place.map((share, i) => (share * size_m[i]).toFixed(1));
      canvas.ariaDescription = `The last step was ${left} m from the left and ${back} m from the back.`;
    }
    steps = steps.filter((step) => performance.now() - step.bornMs < STEP_LIFE_MS);
    canvas.redraw();
  }, scope);
  onFrame((frame) => (micsDb = frame.mics_db), scope);
  if (walker) steerWalker(canvas, layout, walkerPlace);
  return canvas;
}

function steerWalker(canvas, { size_m, walker }, walkerPlace) {
  const moveTo = (across, along) => {
    set(`${walker}.across`, clamp(across));
    set(`${walker}.along`, clamp(along));
  };
  onDrag(canvas, {
    move([x, y]) {
      const [width, height] = [canvas.clientWidth, canvas.clientHeight];
      const box = floorBox(size_m, width, height);
      moveTo((x * width - box.left) / box.across, 1 - (y * height - box.top) / box.deep);
    },
  });
  onArrows(canvas, (right, up) => moveTo(walkerPlace()[0] + right / 10, walkerPlace()[1] + up / 10));
  canvas.setAttribute("role", "application");
  canvas.setAttribute("aria-label", "The floor. Drag or use the arrow keys to move the walker.");
}

function drawTrace(pen, shares, capacity, [top, width, height], style) {
  const points = shares.map((share, i) => [
    width * (1 - (shares.length - 1 - i) / (capacity - 1)),
    top + height * (1 - clamp(share)),
  ]);
  if (!points.length) return;
  line(pen, points, style, 1.25);
  pen.lineTo(width, top + height);
  pen.lineTo(points[0][0], top + height);
  Object.assign(pen, { fillStyle: style, globalAlpha: 0.2 });
  pen.fill();
  pen.globalAlpha = 1;
}

function traces({ mics_m, trace_hz }, scope) {
  const capacity = Math.round(TRACE_S * trace_hz);
  let [force, mics] = [[], mics_m.map(() => [])];
  const canvas = picture("well", "The microphones' levels and the force", (pen, width, height) => {
    const lane = Math.min(30, (0.55 * height) / (mics.length || 1));
    mics.forEach((levels, i) => {
      drawTrace(pen, levels, MIC_FRAMES, [i * lane + 6, width, lane - 4], colour("input"));
      write(pen, `mic ${i + 1}`, 8, i * lane + 14, "left");
    });
    const top = mics.length * lane + 12;
    line(pen, [[0, top], [width, top]], colour("edge"));
    drawTrace(pen, force, capacity, [top, width, height - top - 6], colour("accent"));
    write(pen, "force: a stamp reaches this line", 8, top + 12, "left");
  }, scope);
  onViewFrame("walking", (drawn) => {
    force = [...force, ...drawn.force].slice(-capacity);
    canvas.redraw();
  }, scope);
  onFrame(({ mics_db }) => {
    const shares = mics_db.map((db) => levelShare(db, MIC_FLOOR_DB));
    mics = mics.map((levels, i) => [...levels, shares[i] ?? 0].slice(-MIC_FRAMES));
  }, scope);
  return canvas;
}

function calibration({ size_m }, scope) {
  const sides = ["Width", "Depth"].map((side, i) => {
    const limits = { min: 0.2, max: 10, step: "any", required: true };
    return field(`${side}, m`, el("input", { type: "number", value: size_m[i], ...limits }));
  });
  const onsubmit = (event) => {
    event.preventDefault();
    const [width_m, depth_m] = sides.map((side) => side.control.valueAsNumber);
    attempt("walking.calibrate", { width_m, depth_m });
  };
  const outcome = el("div.outcome", { role: "status" });
  onTopic("walking", ({ phase, steps, mics = [], messages = [] }) => {
    const figures = mics.map(([gain, noise], i) => `mic ${i + 1}: ${gain} dB, noise ${noise} dBFS`);
    const summary = phase === "done" && hint(`Calibrated from ${steps} steps. ${figures.join(" · ")}`);
    refill(outcome, summary, messages.map((message) => el("p.alarm", {}, message)));
  }, scope);
  const start = el("button", { id: "calibrate floor" }, "Calibrate the microphones");
  return el("form.row.calibration", { onsubmit }, sides, start, outcome);
}

function prompt(scope) {
  const [heading, bar] = [el("h2", { "aria-live": "polite" }), el("div.countdown")];
  const done = el("button", { onclick: () => send("walking.finish") }, "Done");
  const cancel = el("button", { id: "cancel calibration", onclick: () => send("walking.interrupt") }, "Cancel");
  onTopic("walking", ({ phase, duration_s }) => {
    heading.textContent = PROMPTS[phase] ?? "Measuring…";
    done.disabled = phase !== "step";
    bar.animate([{ scale: "0 1" }, { scale: "1 1" }], 1000 * (duration_s ?? 1));
  }, scope);
  // The buttons stay where they are, so that a click is not lost as the phase changes.
  return el("div.prompt", {}, heading, bar, el("div.row", {}, done, cancel));
}

export function show(layout, scope) {
  if (!layout) return prompt(scope);
  return [
    pane("Floor", floor(layout, scope)),
    pane(layout.walker ? "The walker's foot" : "Microphones and force", traces(layout, scope)),
    el(
      "div.pickers",
      {},
      picker(`${layout.steps}.surface`, "Ground", scope),
      picker(`${layout.steps}.shoe`, "Shoe", scope),
      settingPicker("room", "Room", scope),
      settingPicker("soundscape", "Soundscape", scope),
    ),
    !layout.walker && calibration(layout, scope),
  ];
}
