// Makes canvases that are sharp at any size and are drawn at most once for each frame of the
// screen, and draws simple shapes on them.

import { clamp, el } from "./dom.js";

const colours = new Map();

// Returns the value of a CSS variable of the page, such as "accent".
export function colour(name) {
  if (!colours.has(name)) {
    colours.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`));
  }
  return colours.get(name);
}

const HEAT = [
  [14, 13, 13],
  [30, 26, 48],
  [88, 38, 82],
  [176, 66, 66],
  [244, 140, 58],
  [255, 214, 128],
  [255, 250, 230],
];

// Returns red, green and blue on a dark-to-bright colour scale, for a fraction from 0 to 1.
export function heat(fraction) {
  const place = clamp(fraction) * (HEAT.length - 1);
  const below = Math.min(Math.floor(place), HEAT.length - 2);
  return HEAT[below].map((low, i) =>
    Math.round(low + (place - below) * (HEAT[below + 1][i] - low)),
  );
}

// Returns a canvas that `draw` paints, given the context, the width and the height. Call the
// canvas's `redraw` after a change.
export function picture(label, scope, draw) {
  const canvas = el("canvas.well", { role: "img", "aria-label": label });
  let isDue = false;
  const paint = () => {
    isDue = false;
    const [width, height, scale] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    if (!width || !height) return;
    const [columns, rows] = [Math.round(width * scale), Math.round(height * scale)];
    if (canvas.width !== columns || canvas.height !== rows) {
      Object.assign(canvas, { width: columns, height: rows });
    }
    const ctx = canvas.getContext("2d");
    ctx.save();
    ctx.scale(scale, scale);
    ctx.clearRect(0, 0, width, height);
    ctx.font = `11px ${colour("font")}`;
    draw(ctx, width, height);
    ctx.restore();
  };
  canvas.redraw = () => {
    if (!isDue) requestAnimationFrame(paint);
    isDue = true;
  };
  const resizing = new ResizeObserver(canvas.redraw);
  resizing.observe(canvas);
  scope.addEventListener("abort", () => resizing.disconnect());
  return canvas;
}

// Draws a filled circle.
export function disc(ctx, x, y, radius, fill, alpha = 1) {
  ctx.beginPath();
  ctx.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(ctx, { fillStyle: fill, globalAlpha: alpha });
  ctx.fill();
  ctx.globalAlpha = 1;
}

// Strokes the current path, with round joins and ends.
function stroke(ctx, style, width, alpha) {
  Object.assign(ctx, { strokeStyle: style, lineWidth: width, globalAlpha: alpha });
  Object.assign(ctx, { lineJoin: "round", lineCap: "round" });
  ctx.stroke();
  ctx.globalAlpha = 1;
}

// Draws the outline of a circle.
export function ring(ctx, x, y, radius, style, width = 1, alpha = 1) {
  ctx.beginPath();
  ctx.arc(x, y, radius, 0, 2 * Math.PI);
  stroke(ctx, style, width, alpha);
}

// Draws a line through a list of [x, y] points.
export function line(ctx, points, style, width = 1, alpha = 1) {
  ctx.beginPath();
  for (const [x, y] of points) ctx.lineTo(x, y);
  stroke(ctx, style, width, alpha);
}

// Draws a straight line between two points.
export const segment = (ctx, from, to, ...style) => line(ctx, [from, to], ...style);

// Draws text, centred vertically on `y`.
export function write(ctx, text, x, y, align = "center", fill = colour("dim")) {
  Object.assign(ctx, { fillStyle: fill, textAlign: align, textBaseline: "middle" });
  ctx.fillText(text, x, y);
}
