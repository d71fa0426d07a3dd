// A head from above and from its right side, and where a direction lies in each picture.

import { colour, disc, line, ring, segment, write } from "../shared/drawing.js";

export const RADIANS = Math.PI / 180;
// Room for the labels.
const MARGIN_BESIDE = 48;
const MARGIN_ABOVE = 24;

export const stageOf = (width, height) => ({
  x: width / 2,
  y: height / 2,
  radius: Math.min(width / 2 - MARGIN_BESIDE, height / 2 - MARGIN_ABOVE),
});

// In shares of the head's radius.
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

function drawNose(pen, nose, size) {
  const points = nose.map(([x, y]) => [x * size, y * size]);
  line(pen, points, colour("dim"), 3);
}

// Right and down in the picture, for a direction of length 1.
export const FROM_ABOVE = {
  labels: ["front", "right", "back", "left"],
  project: (azimuth, elevation) => {
    const reach = Math.cos(elevation * RADIANS);
    return [-Math.sin(azimuth * RADIANS) * reach, -Math.cos(azimuth * RADIANS) * reach];
  },
  drawHead(pen, size) {
    for (const side of [-1, 1]) disc(pen, side * size * 0.95, 0, size * 0.26, colour("dim"));
    drawNose(pen, NOSE_FROM_ABOVE, size);
  },
};

export const FROM_THE_SIDE = {
  labels: ["above", "front", "below", "back"],
  project: (azimuth, elevation) => [
    Math.cos(azimuth * RADIANS) * Math.cos(elevation * RADIANS),
    -Math.sin(elevation * RADIANS),
  ],
  drawHead(pen, size) {
    drawNose(pen, NOSE_FROM_THE_SIDE, size);
    // The neck.
    segment(
      pen,
      [-size * 0.15, size * 0.8],
      [-size * 0.2, size * 1.15],
      colour("edge"),
      size * 0.8,
    );
  },
};

// `rings` are shares of the radius, and `turnDeg` turns the head against the clock.
export function drawListener(pen, stage, side, { rings = [1], turnDeg = 0 } = {}) {
  const { x, y, radius } = stage;
  for (const share of rings) ring(pen, x, y, share * radius, colour("edge"));
  segment(pen, [x - radius, y], [x + radius, y], colour("raised"));
  segment(pen, [x, y - radius], [x, y + radius], colour("raised"));
  const [top, right, bottom, left] = side.labels;
  write(pen, top, x, y - radius - 11);
  write(pen, bottom, x, y + radius + 12);
  write(pen, right, x + radius + 16, y, "left");
  write(pen, left, x - radius - 16, y, "right");
  const size = 0.14 * radius;
  pen.save();
  pen.translate(x, y);
  pen.rotate(-turnDeg * RADIANS);
  side.drawHead(pen, size);
  disc(pen, 0, 0, size, colour("edge"));
  ring(pen, 0, 0, size, colour("dim"), 1.5);
  pen.restore();
}
