// Draws the last few seconds of the microphones' levels, the force and the rejected sounds.

import { clamp } from "../../shared/dom.js";
import { colour, line, picture, ring, segment, write } from "../../shared/drawing.js";
import { onFrame, onViewFrame } from "../../shared/connection.js";
import { levelFraction } from "../../meters.js";

const TRACE_S = 5;
const MIC_FRAMES = 160;
const MIC_FLOOR_DB = -72;

// Draws values from 0 to 1 as a filled curve, with the newest at the right edge.
function drawTrace(ctx, fractions, capacity, [top, width, height], style) {
  const points = fractions.map((fraction, i) => [
    width * (1 - (fractions.length - 1 - i) / (capacity - 1)),
    top + height * (1 - clamp(fraction)),
  ]);
  if (!points.length) return;
  line(ctx, points, style, 1.25);
  ctx.lineTo(width, top + height);
  ctx.lineTo(points[0][0], top + height);
  Object.assign(ctx, { fillStyle: style, globalAlpha: 0.2 });
  ctx.fill();
  ctx.globalAlpha = 1;
}

// Draws each rejected sound as a ring, as high as the force that it would have had.
function drawRejected(ctx, sounds, [top, width, height]) {
  for (const { ageS, strength } of sounds)
    ring(ctx, width * (1 - ageS / TRACE_S), top + height * (1 - clamp(strength)), 4, colour("dim"));
}

// Returns the canvas with a scrolling trace for each microphone and one for the force.
export function traces({ mics_m, trace_hz }, scope) {
  const capacity = Math.round(TRACE_S * trace_hz);
  let [force, mics] = [[], mics_m.map(() => [])];
  let [rejected, rejectedCount] = [[], 0];
  const canvas = picture("The microphones' levels and the force", scope, (ctx, width, height) => {
    const lane = Math.min(30, (0.55 * height) / (mics.length || 1));
    mics.forEach((levels, i) => {
      drawTrace(ctx, levels, MIC_FRAMES, [i * lane + 6, width, lane - 4], colour("input"));
      write(ctx, `mic ${i + 1}`, 8, i * lane + 14, "left");
    });
    const top = mics.length * lane + 12;
    segment(ctx, [0, top], [width, top], colour("edge"));
    drawTrace(ctx, force, capacity, [top, width, height - top - 6], colour("accent"));
    write(ctx, "force: a stamp reaches this line", 8, top + 12, "left");
    drawRejected(ctx, rejected, [top, width, height - top - 6]);
    if (rejectedCount) write(ctx, `○ rejected: ${rejectedCount}`, width - 8, top + 12, "right");
  });
  onViewFrame("walking", scope, (drawn) => {
    force = [...force, ...drawn.force].slice(-capacity);
    for (const sound of rejected) sound.ageS += drawn.force.length / trace_hz;
    rejected.push(...drawn.rejected.map(([ageS, strength]) => ({ ageS, strength })));
    rejected = rejected.filter((sound) => sound.ageS < TRACE_S);
    rejectedCount += drawn.rejected.length;
    if (drawn.rejected.length) canvas.ariaDescription = `Rejected sounds: ${rejectedCount}.`;
    canvas.redraw();
  });
  onFrame(scope, ({ mics_db }) => {
    const fractions = mics_db.map((db) => levelFraction(db, MIC_FLOOR_DB));
    mics = mics.map((levels, i) => [...levels, fractions[i] ?? 0].slice(-MIC_FRAMES));
  });
  return canvas;
}
