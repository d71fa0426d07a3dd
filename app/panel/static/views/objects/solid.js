// Draws a mesh with its own depth buffer, which needs no graphics card and tells what a click hit.

import { bytesOf } from "../../shared/dom.js";

const AXES = [0, 1, 2];
const LIGHT = [-0.35, 0.5, 0.79];
const FIRST_TURN = [0.5, 0.75];
// A point this fraction of the radius behind the surface still counts as on it.
const SKIN = 0.06;
// So that rounding leaves no gap between two triangles.
const OVERLAP = 1e-6;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const minus = (a, b) => AXES.map((axis) => a[axis] - b[axis]);
const cross = (a, b) => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

// A Solid is a triangle mesh that can be turned, drawn into an image, and picked by pixel.
export class Solid {
  constructor(shape) {
    this.vertices = new Float32Array(bytesOf(shape.vertices).buffer);
    this.faces = new Uint32Array(bytesOf(shape.faces).buffer);
    const points = Array.from({ length: this.vertices.length / 3 }, (_, i) => this.vertex(i));
    const ends = (pick) =>
      AXES.map((axis) => points.reduce((end, point) => pick(end, point[axis]), points[0][axis]));
    const [low, high] = [ends(Math.min), ends(Math.max)];
    this.centre = AXES.map((axis) => (low[axis] + high[axis]) / 2);
    this.radius = points.reduce(
      (radius, point) => Math.max(radius, Math.hypot(...this.fromCentre(point))),
      0,
    );
    // Files disagree on which way is up, so it lies as it would on a table, longest side across.
    const [thinnest, , longest] = AXES.toSorted((a, b) => high[a] - low[a] - (high[b] - low[b]));
    const [right, up] = [longest, thinnest].map((chosen) => AXES.map((axis) => +(axis === chosen)));
    this.view = [right, up, cross(right, up)];
    this.turn(...FIRST_TURN);
  }

  vertex = (index) => [...this.vertices.subarray(3 * index, 3 * index + 3)];
  fromCentre = (point) => minus(point, this.centre);

  // Turns the mesh by two angles in radians: to the right, then downwards.
  turn(...angles) {
    angles.forEach((angle, row) => {
      const [sine, cosine] = [Math.sin(angle) * (row ? -1 : 1), Math.cos(angle)];
      const [moved, toward] = [this.view[row], this.view[2]];
      this.view[row] = AXES.map((axis) => cosine * moved[axis] + sine * toward[axis]);
      this.view[2] = AXES.map((axis) => cosine * toward[axis] - sine * moved[axis]);
    });
  }

  // Returns a point's column, row and nearness in the last picture, all in pixels.
  project(point) {
    const [right, up, near] = this.view.map((row) => dot(row, this.fromCentre(point)) * this.scale);
    return [this.width / 2 + right, this.height / 2 - up, near];
  }

  // Returns whether a point of the surface is visible in the last picture.
  isInSight(point) {
    const [column, row, near] = this.project(point);
    const front = this.depths[Math.round(row) * this.width + Math.round(column)];
    return near > front - SKIN * this.radius * this.scale;
  }

  // Returns the point of the surface that is drawn at this pixel, or null.
  pointAt(column, row) {
    if (column < 0 || column >= this.width) return null;
    const near = this.depths[Math.floor(row) * this.width + Math.floor(column)];
    if (!Number.isFinite(near)) return null;
    const seen = [column - this.width / 2, this.height / 2 - row, near];
    return AXES.map((axis) => {
      const axisAsSeen = this.view.map((each) => each[axis]);
      return this.centre[axis] + dot(seen, axisAsSeen) / this.scale;
    });
  }

  // Returns the visible point of the surface that is drawn nearest to the picture's centre.
  pointNearestTheMiddle() {
    const gap = (pixel) =>
      Math.hypot((pixel % this.width) - this.width / 2, pixel / this.width - this.height / 2);
    const nearer = (best, near, pixel) =>
      Number.isFinite(near) && gap(pixel) < gap(best) ? pixel : best;
    const pixel = this.depths.reduce(nearer, 0);
    return this.pointAt(pixel % this.width, Math.floor(pixel / this.width));
  }

  // Renders the mesh and returns the ImageData. `shades` has an index into `palette` for each
  // vertex.
  draw(width, height, shades, palette) {
    Object.assign(this, { width, height, scale: (0.49 * Math.min(width, height)) / this.radius });
    this.depths = new Float32Array(width * height).fill(-Infinity);
    const image = new ImageData(width, height);
    const places = Array.from({ length: this.vertices.length / 3 }, (_, i) =>
      this.project(this.vertex(i)),
    );
    for (let first = 0; first < this.faces.length; first += 3) {
      const corners = [...this.faces.subarray(first, first + 3)];
      this.fill(
        image.data,
        corners.map((i) => places[i]),
        corners.map((i) => shades[i]),
        palette,
      );
    }
    return image;
  }

  // Rasterises one lit triangle into `pixels`, wherever it is nearer than what is there.
  fill(pixels, [a, b, c], shades, palette) {
    const normal = cross(minus(b, a), minus(c, a));
    const area = normal[2];
    if (!area) return;
    const facing =
      (Math.sign(area) * dot([normal[0], -normal[1], normal[2]], LIGHT)) / Math.hypot(...normal);
    const light = 0.3 + 0.75 * Math.max(facing, 0);
    const [left, right] = [Math.ceil(Math.min(a[0], b[0], c[0])), Math.max(a[0], b[0], c[0])];
    const [top, bottom] = [Math.ceil(Math.min(a[1], b[1], c[1])), Math.max(a[1], b[1], c[1])];
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        // u, v and w are the barycentric weights of a, b and c at this pixel.
        const v = ((column - a[0]) * (c[1] - a[1]) - (row - a[1]) * (c[0] - a[0])) / area;
        const w = ((b[0] - a[0]) * (row - a[1]) - (b[1] - a[1]) * (column - a[0])) / area;
        const [u, pixel] = [1 - v - w, row * this.width + column];
        const near = u * a[2] + v * b[2] + w * c[2];
        if (Math.min(u, v, w) < -OVERLAP || near <= this.depths[pixel]) continue;
        this.depths[pixel] = near;
        const tint = palette[Math.round(u * shades[0] + v * shades[1] + w * shades[2])];
        for (let channel = 0; channel < 3; channel++)
          pixels[4 * pixel + channel] = light * tint[channel];
        pixels[4 * pixel + 3] = 255;
      }
    }
  }
}
