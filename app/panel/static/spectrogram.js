// Draws the headphones' spectrogram, which scrolls by a column for each frame.

import { bytesOf, el } from "./shared/dom.js";
import { colour, heat, picture, segment, write } from "./shared/drawing.js";
import { ALWAYS, onFrame } from "./shared/connection.js";

const COLUMNS = 240;
const MARKS_HZ = { 100: "100", 1000: "1k", 10000: "10k" };
// The range of the bands, which must match spectrum.py.
const [MIN_HZ, MAX_HZ] = [30, 20000];
// The brightest shade comes below full scale, which a single band seldom reaches.
const SHADES = Array.from({ length: 256 }, (_, level) => heat((level / 228) ** 1.5));

// Returns the spectrogram's canvas, which keeps itself up to date.
export function spectrogram() {
  const history = el("canvas", { width: COLUMNS });
  const past = history.getContext("2d");
  let next = 0;
  const canvas = picture("Spectrogram of the headphones", ALWAYS, (ctx, width, height) => {
    const split = Math.round(width * (1 - next / COLUMNS));
    ctx.drawImage(history, next, 0, COLUMNS - next, history.height, 0, 0, split, height);
    if (next) ctx.drawImage(history, 0, 0, next, history.height, split, 0, width - split, height);
    for (const [hz, text] of Object.entries(MARKS_HZ)) {
      const y = height * (1 - Math.log(hz / MIN_HZ) / Math.log(MAX_HZ / MIN_HZ));
      segment(ctx, [28, y], [width, y], colour("text"), 1, 0.1);
      write(ctx, text, 5, y, "left", colour("text"));
    }
  });
  onFrame(ALWAYS, (frame) => {
    const bands = frame.spectrum ? bytesOf(frame.spectrum) : new Uint8Array(history.height);
    if (history.height !== bands.length) history.height = bands.length;
    const column = past.createImageData(1, bands.length);
    bands.reverse().forEach((level, row) => column.data.set([...SHADES[level], 255], 4 * row));
    past.putImageData(column, next, 0);
    next = (next + 1) % COLUMNS;
    canvas.redraw();
  });
  return canvas;
}
