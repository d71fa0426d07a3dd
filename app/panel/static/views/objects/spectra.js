// Draws the modes that are heard at each of an object's points, against those that are wanted.

import { clamp } from "../../shared/dom.js";
import { colour, picture, segment, write } from "../../shared/drawing.js";
import { onTopic, topics } from "../../shared/connection.js";
import { shown } from "../../shared/units.js";

const FLOOR_DB = -50;
const HALF_LABEL_PX = 20;
const TICKS_HZ = [20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000];

// Draws one row, with the heard modes as bars above a line and the wanted ones below it.
function drawSpectrum(ctx, { label, heard, wanted }, xOf, [top, width, height]) {
  const base = top + (wanted ? height / 2 + 6 : height - 2);
  const reach = base - top - 16;
  segment(ctx, [0, base], [width, base], colour("edge"));
  const drawModes = (modes, tint, fullPx) => {
    for (const [hz, db] of modes) {
      const tip = base + fullPx * clamp(1 - db / FLOOR_DB);
      segment(ctx, [xOf(hz), base], [xOf(hz), tip], colour(tint), 2);
    }
  };
  drawModes(heard, "accent", -reach);
  drawModes(wanted ?? [], "input", reach);
  write(ctx, label, 8, top + 10, "left", colour("text"));
}

// Returns the rows to draw: one for each clip, or else one for the object as it is.
function rowsOf({ design, heard, point_m }) {
  const labelled = (target, i) => ({ ...target, label: `${i + 1}  ${target.name}` });
  if (design?.targets.length) return design.targets.map(labelled);
  return [{ heard, label: point_m ? "Where it was struck" : "All its modes" }];
}

// Returns the canvas of the modes, on a logarithmic axis of frequency.
export function spectra(scope) {
  const label = "Each clip's modes, and the object's at its point";
  const canvas = picture(label, scope, (ctx, width, height) => {
    const rows = rowsOf(topics.objects);
    const all = rows.flatMap((row) => [...row.heard, ...(row.wanted ?? [])]).map(([hz]) => hz);
    const [low, high] = [Math.min(...all) / 1.5, Math.max(...all) * 1.3];
    const xOf = (hz) => (width * Math.log(hz / low)) / Math.log(high / low);
    const isInside = (hz) => xOf(hz) > HALF_LABEL_PX && xOf(hz) < width - HALF_LABEL_PX;
    for (const hz of TICKS_HZ.filter(isInside)) {
      segment(ctx, [xOf(hz), 0], [xOf(hz), height - 20], colour("raised"));
      write(ctx, shown(hz, "Hz"), xOf(hz), height - 10);
    }
    const each = (height - 24) / rows.length;
    rows.forEach((row, i) => drawSpectrum(ctx, row, xOf, [2 + i * each, width, each]));
  });
  onTopic("objects", scope, canvas.redraw);
  return canvas;
}
