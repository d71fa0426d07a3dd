// Each stream's map of units, and the height map under the wheel.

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

// A hand on the map takes the target over from the ground, until it lets go.
function steerable(canvas, { x, y, share }, ride) {
  const aim = (place) => {
    ride.target = place.map((value) => clamp(value));
    set(x, ride.target[0]);
    set(y, ride.target[1]);
    if (share && !ride.isHeld) set(share, 1);
    ride.isHeld = true;
  };
  const letGo = () => {
    if (share && ride.isHeld) set(share, 0);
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

function unitMap(layout, stream, ride, scope) {
  const [name, tint] = STREAMS[stream];
  const label = `${name} map. Drag or use the arrow keys to move the target.`;
  const canvas = picture(label, scope, (pen, width, height) => {
    const { axes, dots } = layout.maps[stream][ride.surface];
    const at = ([x, y]) => [
      LEFT + x * (width - LEFT - RIGHT),
      TOP + (1 - y) * (height - TOP - BOTTOM),
    ];
    for (const [x, y, loudness] of dots) {
      disc(pen, ...at([x, y]), 1.2 + 1.4 * loudness, colour("text"), 0.35);
    }
    ride.units.forEach((places, i) => {
      const newness = (i + 1) / ride.units.length;
      disc(pen, ...at(places[stream]), 2 + 3 * newness, colour(tint), newness);
    });
    const [x, y] = at(ride.target);
    segment(pen, [LEFT, y], [width - RIGHT, y], colour(tint), 1, 0.3);
    segment(pen, [x, TOP], [x, height - BOTTOM], colour(tint), 1, 0.3);
    ring(pen, x, y, 12, colour("text"), 2);
    write(pen, `${axes[0]} →`, (LEFT + width) / 2, height - 11);
    pen.rotate(-Math.PI / 2);
    write(pen, `${axes[1]} →`, -(height - BOTTOM) / 2, 12);
  });
  if (layout.handles) scope.addEventListener("abort", steerable(canvas, layout.handles, ride));
  return canvas;
}

function tinted(image) {
  const sheet = el("canvas", { width: image.width, height: image.height });
  const pen = sheet.getContext("2d");
  pen.drawImage(image, 0, 0);
  const pixels = pen.getImageData(0, 0, image.width, image.height);
  const shades = Array.from({ length: 256 }, (_, level) => heat(0.08 + level / 400));
  for (let i = 0; i < pixels.data.length; i += 4) pixels.data.set(shades[pixels.data[i]], i);
  pen.putImageData(pixels, 0, 0);
  return sheet;
}

function heightMap(source, ride, scope) {
  const image = el("img", { src: source });
  let sheet = null;
  image.decode().then(() => (sheet = tinted(image)));
  return picture("The height map, with the front wheel on it", scope, (pen, width, height) => {
    if (!sheet) return;
    const scale = Math.min(width / sheet.width, height / sheet.height);
    const [across, down] = [sheet.width * scale, sheet.height * scale];
    pen.translate((width - across) / 2, (height - down) / 2);
    pen.drawImage(sheet, 0, 0, across, down);
    const places = ride.track.map(([u, v]) => [u * across, (1 - v) * down]);
    places.forEach(([x, y], i) => disc(pen, x, y, 2, colour("text"), (i / places.length) ** 4));
    if (!places.length) return;
    disc(pen, ...places.at(-1), 8, colour("well"));
    ring(pen, ...places.at(-1), 7, colour("vibration"), 3);
  });
}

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
