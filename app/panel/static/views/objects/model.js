// Shows the object in 3D, coloured by its stiffness, to strike and to turn.

import { bytesOf, el } from "../../shared/dom.js";
import { colour, disc, heat, picture, ring, write } from "../../shared/drawing.js";
import { onArrows, onDrag } from "../../shared/gestures.js";
import { onTopic, send, topics, values } from "../../shared/connection.js";
import { shown } from "../../shared/units.js";
import { Solid } from "./solid.js";

const PALETTE = Array.from({ length: 256 }, (_, shade) => heat(0.3 + (0.68 * shade) / 255));
const [CLICK_PX, TURN_PER_PX, TURN_PER_KEY] = [5, 0.012, 0.2];
const ORIGIN = [0, 0, 0];

// Strikes the chosen object at a point, at the speed that its hit_speed_mps parameter has.
export function strike(point_m) {
  const speed_mps = values[`${topics.objects.player}.hit_speed_mps`] || 1;
  if (point_m) send("objects.strike", { point_m, speed_mps });
}

// Renders the mesh into a canvas, coloured by its stiffness if that is known.
function paint(offscreen, solid, stiffness) {
  const evenShades = new Uint8Array(solid.vertices.length / 3).fill(PALETTE.length / 2);
  const shades = stiffness ? bytesOf(stiffness.shades) : evenShades;
  const image = solid.draw(offscreen.width, offscreen.height, shades, PALETTE);
  offscreen.getContext("2d").putImageData(image, 0, 0);
}

// Marks the clips' points and the last one struck. Those on the far side are faint.
function drawPoints(ctx, solid, { design, point_m }, width) {
  const at = (point) => {
    const [column, row] = solid.project(point);
    return [column, row].map((pixels) => (pixels * width) / solid.width);
  };
  const alphaAt = (point) => (solid.isInSight(point) ? 1 : 0.3);
  design?.targets.forEach((target, i) => {
    disc(ctx, ...at(target.point_m), 9, colour("input"), alphaAt(target.point_m));
    write(ctx, i + 1, ...at(target.point_m), "center", colour("well"));
  });
  if (point_m) ring(ctx, ...at(point_m), 12, colour("text"), 2, alphaAt(point_m));
}

// Returns the canvas of the object, which a click strikes and a drag turns.
export function model(scope) {
  let [solid, drawn, drag] = [null, null, null];
  // Painting the mesh is slow, so it is kept here until its appearance changes.
  const offscreen = el("canvas");
  const label =
    "The object. Click or press Enter to strike it; drag or use the arrow keys to turn it.";
  const canvas = picture(label, scope, (ctx, width, height) => {
    if (!solid) return write(ctx, "It has no shape. Click to strike it.", width / 2, height / 2);
    const { stiffness } = topics.objects;
    const wanted = [stiffness?.shades, width, height, solid.view].join();
    if (wanted !== drawn) {
      Object.assign(offscreen, { width: canvas.width, height: canvas.height });
      paint(offscreen, solid, stiffness);
      drawn = wanted;
    }
    ctx.drawImage(offscreen, 0, 0, width, height);
    drawPoints(ctx, solid, topics.objects, width);
    write(ctx, shown(topics.object_shape.size_m, "m"), 10, 16, "left");
    if (stiffness) drawScale(ctx, stiffness, height - 16);
  });
  const turn = (right, down) => {
    solid?.turn(right, down);
    canvas.redraw();
  };
  onDrag(canvas, {
    start: (place, { x, y }) => (drag = { place, x, y, isTurning: false }),
    move(_, { x, y }) {
      if (!drag.isTurning && Math.hypot(x - drag.x, y - drag.y) < CLICK_PX) return;
      turn((x - drag.x) * TURN_PER_PX, (y - drag.y) * TURN_PER_PX);
      drag = { x, y, isTurning: true };
    },
    end() {
      if (drag.isTurning) return;
      const [across, down] = drag.place;
      strike(solid ? solid.pointAt(across * solid.width, down * solid.height) : ORIGIN);
    },
  });
  onArrows(canvas, (right, up) => turn(right * TURN_PER_KEY, -up * TURN_PER_KEY));
  canvas.addEventListener(
    "keydown",
    ({ key }) => key === "Enter" && strike(solid?.pointNearestTheMiddle() ?? ORIGIN),
  );
  onTopic("object_shape", scope, (shape) => {
    [solid, drawn] = [shape.vertices && new Solid(shape), null];
    canvas.redraw();
  });
  onTopic("objects", scope, canvas.redraw);
  return canvas;
}

// Draws the colour scale of stiffness, with its two ends in GPa.
function drawScale(ctx, { min_gpa, max_gpa }, y) {
  for (let step = 0; step < 64; step++) {
    ctx.fillStyle = `rgb(${PALETTE[4 * step]})`;
    ctx.fillRect(50 + step, y - 3, 1.5, 6);
  }
  write(ctx, shown(min_gpa, ""), 44, y, "right");
  write(ctx, shown(max_gpa, "GPa"), 120, y, "left");
}
