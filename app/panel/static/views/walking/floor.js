// Draws the floor from above, with its zones, its microphones and the latest steps.

import { clamp, words } from "../../shared/dom.js";
import { colour, disc, picture, ring, write } from "../../shared/drawing.js";
import { onArrows, onDrag } from "../../shared/gestures.js";
import { onFrame, onViewFrame, set, values } from "../../shared/connection.js";
import { levelFraction } from "../../meters.js";

const [STEP_LIFE_MS, RIPPLE_MS] = [4000, 600];
const MARGIN = 26;
// The two ellipses of a footprint are in fractions of the foot's size.
const SOLE = { offset: -0.42, radiusX: 0.4, radiusY: 0.62 };
const HEEL = { offset: 0.62, radiusX: 0.3, radiusY: 0.34 };
// The walker's steps have no measured place, so they are drawn alternately to each side of it.
const FEET = [-0.05, 0.05];

// Returns the rectangle, in pixels, in which the floor is drawn to scale on a canvas.
function floorBox([widthM, depthM], width, height) {
  const scale = Math.min((width - 2 * MARGIN) / widthM, (height - 2 * MARGIN) / depthM);
  const [across, deep] = [widthM * scale, depthM * scale];
  return { left: (width - across) / 2, top: (height - deep) / 2, across, deep };
}

// Draws the floor's zones, each with the name of its ground.
function drawZones(ctx, { zones, steps }, { left, top, across, deep }) {
  const [zoneAcross, zoneDeep] = [across / zones[0].length, deep / zones.length];
  zones.forEach((row, r) =>
    row.forEach((zone, c) => {
      const [x, y] = [left + c * zoneAcross, top + r * zoneDeep];
      ctx.fillStyle = colour("raised");
      ctx.beginPath();
      ctx.roundRect(x + 1, y + 1, zoneAcross - 2, zoneDeep - 2, 6);
      ctx.fill();
      const ground = zone ?? values[`${steps}.surface`] ?? "";
      write(ctx, words(ground), x + zoneAcross / 2, y + zoneDeep - 14);
    }),
  );
}

// Draws a footprint.
function drawFoot(ctx, x, y, size, alpha) {
  Object.assign(ctx, { fillStyle: colour("accent"), globalAlpha: alpha });
  for (const { offset, radiusX, radiusY } of [SOLE, HEEL]) {
    ctx.beginPath();
    ctx.ellipse(x, y + offset * size, radiusX * size, radiusY * size, 0, 0, 2 * Math.PI);
    ctx.fill();
  }
  ctx.globalAlpha = 1;
}

// Returns the canvas of the floor, on which each step leaves a fading footprint.
export function floor(layout, scope) {
  const { size_m, mics_m, walker } = layout;
  const walkerPlace = () => ["across", "along"].map((axis) => values[`${walker}.${axis}`] ?? 0.5);
  let [steps, count, micsDb] = [[], 0, []];
  const canvas = picture("The floor, with the latest steps", scope, (ctx, width, height) => {
    const box = floorBox(size_m, width, height);
    const at = (across, along) => [
      box.left + across * box.across,
      box.top + (1 - along) * box.deep,
    ];
    drawZones(ctx, layout, box);
    write(ctx, "front", width / 2, box.top - 11);
    write(ctx, `${size_m[0]} × ${size_m[1]} m`, width / 2, box.top + box.deep + 13);
    for (const { place, strength, bornMs } of steps) {
      const [ageMs, [x, y]] = [performance.now() - bornMs, at(...place)];
      drawFoot(ctx, x, y, 11 + 10 * clamp(strength), clamp(1 - ageMs / STEP_LIFE_MS) ** 3);
      if (ageMs < RIPPLE_MS)
        ring(ctx, x, y, 18 + ageMs / 12, colour("accent"), 1.5, 1 - ageMs / RIPPLE_MS);
    }
    mics_m.forEach(([xM, yM], i) => {
      const [x, y] = at(xM / size_m[0], yM / size_m[1]);
      disc(ctx, x, y, 10 + 14 * levelFraction(micsDb[i] ?? -Infinity), colour("input"), 0.25);
      disc(ctx, x, y, 9, colour("input"));
      write(ctx, i + 1, x, y + 0.5, "center", colour("well"));
    });
  });
  onViewFrame("walking", scope, (drawn) => {
    for (const [xM, yM, strength] of drawn.steps) {
      const [across, along] = walkerPlace();
      const guessed = [across + (walker ? FEET[count++ % 2] : 0), along];
      const place = xM === null ? guessed : [xM / size_m[0], yM / size_m[1]];
      steps.push({ place, strength, bornMs: performance.now() });
      const [left, back] = place.map((fraction, i) => (fraction * size_m[i]).toFixed(1));
      const where = `${left} m from the left and ${back} m from the back`;
      canvas.ariaDescription = `The last step was ${where}.`;
    }
    steps = steps.filter((step) => performance.now() - step.bornMs < STEP_LIFE_MS);
    canvas.redraw();
  });
  onFrame(scope, (frame) => (micsDb = frame.mics_db));
  if (walker) steerWalker(canvas, layout, walkerPlace);
  return canvas;
}

// Lets a drag or the arrow keys on the floor move the built-in walker.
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
  onArrows(canvas, (right, up) =>
    moveTo(walkerPlace()[0] + right / 10, walkerPlace()[1] + up / 10),
  );
  canvas.setAttribute("aria-label", "The floor. Drag or use the arrow keys to move the walker.");
}
