// Shows each stream's map of units, and the height map under the wheel.

import { picker } from "../controls.js";
import { clamp, el, hint, pane, setText, words } from "../shared/dom.js";
import { colour, disc, heat, picture, ring, segment, write } from "../shared/drawing.js";
import { onArrows, onDrag } from "../shared/gestures.js";
import { onViewFrame, set } from "../shared/connection.js";

export const title = "Ride";

const STREAMS = [
  ["Sound", "accent"],
  ["Vibration", "vibration"],
];
const [KEPT_UNITS, KEPT_TRACK] = [24, 90];
const KMH_PER_MPS = 3.6;
const [LEFT, TOP, RIGHT, BOTTOM] = [24, 10, 10, 24];

// Lets a drag or the arrow keys on a map move the target, which otherwise follows the ground.
// Returns the function that hands the target back to the ground.
function steerable(canvas, { x, y, fraction }, ride) {
  const aim = (place) => {
    ride.target = place.map((value) => clamp(value));
    set(x, ride.target[0]);
    set(y, ride.target[1]);
    if (fraction && !ride.isHeld) set(fraction, 1);
    ride.isHeld = true;
  };
  const letGo = () => {
    if (fraction && ride.isHeld) set(fraction, 0);
    ride.isHeld = false;
  };
  onDrag(canvas, {
    move([across, down]) {
      const [width, height] = [canvas.clientWidth, canvas.clientHeight];
      aim([
        (across * width - LEFT) / (width - LEFT - RIGHT),
        1 - (down * height - TOP) / (height - TOP - BOTTOM),
      ]);
    },
    end: letGo,
  });
  onArrows(canvas, (right, up) => aim([ride.target[0] + right / 20, ride.target[1] + up / 20]));
  canvas.addEventListener("blur", letGo);
  return letGo;
}

// Returns the canvas of one stream's units, with those just played and the target.
function unitMap(layout, stream, ride, scope) {
  const [name, tint] = STREAMS[stream];
  const label = `${name} map. Drag or use the arrow keys to move the target.`;
  const canvas = picture(label, scope, (ctx, width, height) => {
    const { axes, dots } = layout.maps[stream][ride.surface];
    const at = ([x, y]) => [
      LEFT + x * (width - LEFT - RIGHT),
      TOP + (1 - y) * (height - TOP - BOTTOM),
    ];
    for (const [x, y, loudness] of dots) {
      disc(ctx, ...at([x, y]), 1.2 + 1.4 * loudness, colour("text"), 0.35);
    }
    ride.units.forEach((places, i) => {
      const newness = (i + 1) / ride.units.length;
      disc(ctx, ...at(places[stream]), 2 + 3 * newness, colour(tint), newness);
    });
    const [x, y] = at(ride.target);
    segment(ctx, [LEFT, y], [width - RIGHT, y], colour(tint), 1, 0.3);
    segment(ctx, [x, TOP], [x, height - BOTTOM], colour(tint), 1, 0.3);
    ring(ctx, x, y, 12, colour("text"), 2);
    write(ctx, `${axes[0]} →`, (LEFT + width) / 2, height - 11);
    ctx.rotate(-Math.PI / 2);
    write(ctx, `${axes[1]} →`, -(height - BOTTOM) / 2, 12);
  });
  if (layout.handles) scope.addEventListener("abort", steerable(canvas, layout.handles, ride));
  return canvas;
}

// Returns a canvas with a grey image in the page's colour scale.
function tinted(image) {
  const offscreen = el("canvas", { width: image.width, height: image.height });
  const ctx = offscreen.getContext("2d");
  ctx.drawImage(image, 0, 0);
  const pixels = ctx.getImageData(0, 0, image.width, image.height);
  const shades = Array.from({ length: 256 }, (_, level) => heat(0.08 + level / 400));
  for (let i = 0; i < pixels.data.length; i += 4) pixels.data.set(shades[pixels.data[i]], i);
  ctx.putImageData(pixels, 0, 0);
  return offscreen;
}

// Returns the canvas of the height map, with the wheel and its recent track.
function heightMap(source, ride, scope) {
  const image = el("img", { src: source });
  let offscreen = null;
  image.decode().then(() => (offscreen = tinted(image)));
  return picture("The height map, with the front wheel on it", scope, (ctx, width, height) => {
    if (!offscreen) return;
    const scale = Math.min(width / offscreen.width, height / offscreen.height);
    const [across, down] = [offscreen.width * scale, offscreen.height * scale];
    ctx.translate((width - across) / 2, (height - down) / 2);
    ctx.drawImage(offscreen, 0, 0, across, down);
    const places = ride.track.map(([u, v]) => [u * across, (1 - v) * down]);
    places.forEach(([x, y], i) => disc(ctx, x, y, 2, colour("text"), (i / places.length) ** 4));
    if (!places.length) return;
    disc(ctx, ...places.at(-1), 8, colour("well"));
    ring(ctx, ...places.at(-1), 7, colour("vibration"), 3);
  });
}

// Returns the view's elements: the two maps, the ground, the speed and the surface picker.
export function show(layout, scope) {
  const ride = { surface: 0, target: [0.5, 0.5], units: [], track: [], isHeld: false };
  const maps = STREAMS.map((_, stream) => unitMap(layout, stream, ride, scope));
  const ground = layout.height_map && heightMap(layout.height_map, ride, scope);
  const [speed, surface] = [el("strong"), el("span")];
  onViewFrame("riding", scope, (drawn) => {
    if (drawn.units) {
      if (drawn.surface !== ride.surface) ride.units = [];
      ride.surface = drawn.surface;
      ride.units = [...ride.units, ...drawn.units].slice(-KEPT_UNITS);
      if (!ride.isHeld) ride.target = drawn.target;
      setText(surface, `on ${words(layout.surfaces[ride.surface])}`);
    }
    if (drawn.wheel) {
      setText(speed, `${(KMH_PER_MPS * drawn.wheel[0]).toFixed(0)} km/h`);
      ride.track = [...ride.track, drawn.wheel.slice(1)].slice(-KEPT_TRACK);
    }
    for (const canvas of [...maps, ground]) canvas?.redraw();
  });
  const noGround = hint("Put a height map in the panel's folder, then choose it in Settings.");
  return [
    maps.map((canvas, stream) => pane(STREAMS[stream][0], canvas)),
    layout.bike && pane("Ground", ground ?? el("div.well.empty", {}, noGround)),
    el(
      "div.pickers.row",
      { "--panes": layout.bike ? 3 : 2 },
      el("p.speed", {}, speed, " ", surface),
      picker(`${layout.bike ?? layout.tyres}.surface`, "Surface", scope),
    ),
  ];
}
