// Canvases that are sharp at any size, and are drawn at most once for each frame of the screen.

import { clamp, el } from "./dom.js";

const colours = new Map();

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

// Red, green and blue for a share from 0 to 1.
export function heat(share) {
  const place = clamp(share) * (HEAT.length - 1);
  const below = Math.min(Math.floor(place), HEAT.length - 2);
  return HEAT[below].map((low, i) =>
    Math.round(low + (place - below) * (HEAT[below + 1][i] - low)),
  );
}

// `draw` gets the context, the width and the height. Call the canvas's `redraw` after a change.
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
    const pen = canvas.getContext("2d");
    pen.save();
    pen.scale(scale, scale);
    pen.clearRect(0, 0, width, height);
    pen.font = `11px ${colour("font")}`;
    draw(pen, width, height);
    pen.restore();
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

export function disc(pen, x, y, radius, fill, alpha = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: fill, globalAlpha: alpha });
  pen.fill();
  pen.globalAlpha = 1;
}

function stroke(pen, style, width, alpha) {
  Object.assign(pen, { strokeStyle: style, lineWidth: width, globalAlpha: alpha });
  Object.assign(pen, { lineJoin: "round", lineCap: "round" });
  pen.stroke();
  pen.globalAlpha = 1;
}

export function ring(pen, x, y, radius, style, width = 1, alpha = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  stroke(pen, style, width, alpha);
}

export function line(pen, points, style, width = 1, alpha = 1) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  stroke(pen, style, width, alpha);
}

export const segment = (pen, from, to, ...style) => line(pen, [from, to], ...style);

export function write(pen, text, x, y, align = "center", fill = colour("dim")) {
  Object.assign(pen, { fillStyle: fill, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, x, y);
}
