// The modes that are heard at each point, over those that are wanted.

import { clamp } from "../../shared/dom.js";
import { colour, picture, segment, write } from "../../shared/drawing.js";
import { onTopic, topics } from "../../shared/connection.js";
import { shown } from "../../shared/units.js";

const FLOOR_DB = -50;
const HALF_LABEL_PX = 20;
const TICKS_HZ = [20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000];

// What is heard stands on the line, and what is wanted hangs below it like a reflection.
function drawSpectrum(pen, { label, heard, wanted }, xOf, [top, width, height]) {
  const base = top + (wanted ? height / 2 + 6 : height - 2);
  const reach = base - top - 16;
  segment(pen, [0, base], [width, base], colour("edge"));
  const drawModes = (modes, tint, fullPx) => {
    for (const [hz, db] of modes) {
      const tip = base + fullPx * clamp(1 - db / FLOOR_DB);
      segment(pen, [xOf(hz), base], [xOf(hz), tip], colour(tint), 2);
    }
  };
  drawModes(heard, "accent", -reach);
  drawModes(wanted ?? [], "input", reach);
  write(pen, label, 8, top + 10, "left", colour("text"));
}

// One for each clip, or else one for the object as it is.
function rowsOf({ design, heard, point_m }) {
  const labelled = (target, i) => ({ ...target, label: `${i + 1}  ${target.name}` });
  if (design?.targets.length) return design.targets.map(labelled);
  return [{ heard, label: point_m ? "Where it was struck" : "All its modes" }];
}

export function spectra(scope) {
  const label = "Each clip's modes, and the object's at its point";
  const canvas = picture(label, scope, (pen, width, height) => {
    const rows = rowsOf(topics.objects);
    const all = rows.flatMap((row) => [...row.heard, ...(row.wanted ?? [])]).map(([hz]) => hz);
    const [low, high] = [Math.min(...all) / 1.5, Math.max(...all) * 1.3];
    const xOf = (hz) => (width * Math.log(hz / low)) / Math.log(high / low);
    const isInside = (hz) => xOf(hz) > HALF_LABEL_PX && xOf(hz) < width - HALF_LABEL_PX;
    for (const hz of TICKS_HZ.filter(isInside)) {
      segment(pen, [xOf(hz), 0], [xOf(hz), height - 20], colour("raised"));
      write(pen, shown(hz, "Hz"), xOf(hz), height - 10);
    }
    const each = (height - 24) / rows.length;
    rows.forEach((row, i) => drawSpectrum(pen, row, xOf, [2 + i * each, width, each]));
  });
  onTopic("objects", scope, canvas.redraw);
  return canvas;
}
