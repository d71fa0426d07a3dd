// Draws a head from above or from its right side, and projects directions into each picture.

import { colour, disc, line, ring, segment, write } from "../shared/drawing.js";

export const RADIANS = Math.PI / 180;
// These margins leave room for the labels, in pixels.
const MARGIN_BESIDE = 48;
const MARGIN_ABOVE = 24;

// Returns the centre and radius of the largest circle that fits a canvas with its labels.
export const circleIn = (width, height) => ({
  x: width / 2,
  y: height / 2,
  radius: Math.min(width / 2 - MARGIN_BESIDE, height / 2 - MARGIN_ABOVE),
});

// The outlines of the nose are in fractions of the head's radius.
const NOSE_FROM_ABOVE = [
  [-0.2, -0.9],
  [0, -1.25],
  [0.2, -0.9],
];
const NOSE_FROM_THE_SIDE = [
  [0.9, -0.3],
  [1.28, 0.15],
  [0.9, 0.3],
];

function drawNose(ctx, nose, size) {
  const points = nose.map(([x, y]) => [x * size, y * size]);
  line(ctx, points, colour("dim"), 3);
}

// Each side has the labels of its four directions, the details of its head, and `project`, which
// returns how far right and down a direction of length 1 lies in the picture.
export const FROM_ABOVE = {
  labels: ["front", "right", "back", "left"],
  project: (azimuth, elevation) => {
    const reach = Math.cos(elevation * RADIANS);
    return [-Math.sin(azimuth * RADIANS) * reach, -Math.cos(azimuth * RADIANS) * reach];
  },
  drawHead(ctx, size) {
    for (const side of [-1, 1]) disc(ctx, side * size * 0.95, 0, size * 0.26, colour("dim"));
    drawNose(ctx, NOSE_FROM_ABOVE, size);
  },
};

export const FROM_THE_SIDE = {
  labels: ["above", "front", "below", "back"],
  project: (azimuth, elevation) => [
    Math.cos(azimuth * RADIANS) * Math.cos(elevation * RADIANS),
    -Math.sin(elevation * RADIANS),
  ],
  drawHead(ctx, size) {
    drawNose(ctx, NOSE_FROM_THE_SIDE, size);
    // The neck.
    segment(
      ctx,
      [-size * 0.15, size * 0.8],
      [-size * 0.2, size * 1.15],
      colour("edge"),
      size * 0.8,
    );
  },
};

// Draws the head in a circle with axes and labels. `rings` are fractions of the circle's radius,
// and `turnDeg` turns the head anticlockwise.
export function drawListener(ctx, circle, side, { rings = [1], turnDeg = 0 } = {}) {
  const { x, y, radius } = circle;
  for (const fraction of rings) ring(ctx, x, y, fraction * radius, colour("edge"));
  segment(ctx, [x - radius, y], [x + radius, y], colour("raised"));
  segment(ctx, [x, y - radius], [x, y + radius], colour("raised"));
  const [top, right, bottom, left] = side.labels;
  write(ctx, top, x, y - radius - 11);
  write(ctx, bottom, x, y + radius + 12);
  write(ctx, right, x + radius + 16, y, "left");
  write(ctx, left, x - radius - 16, y, "right");
  const size = 0.14 * radius;
  ctx.save();
  ctx.translate(x, y);
  ctx.rotate(-turnDeg * RADIANS);
  side.drawHead(ctx, size);
  disc(ctx, 0, 0, size, colour("edge"));
  ring(ctx, 0, 0, size, colour("dim"), 1.5);
  ctx.restore();
}
