// Shows sources to drag around the head: direction and distance from above, height from the side.

import { declaration } from "../controls.js";
import { clamp, el, hint, pane, radios, setText } from "../shared/dom.js";
import { colour, disc, picture, ring, segment, write } from "../shared/drawing.js";
import { onArrows, onDrag } from "../shared/gestures.js";
import { onFrame, set, values } from "../shared/connection.js";
import { levelFraction } from "../meters.js";
import { settingPicker } from "../settings.js";
import { shown } from "../shared/units.js";
import { drawListener, FROM_ABOVE, FROM_THE_SIDE, RADIANS, circleIn } from "./head.js";

export const title = "Space";
export const isSideBySide = true;

const [NEAR_M, FAR_M, RINGS_M] = [0.25, 10, [1, 3, 10]];
const [GRAB_PX, STEP_DEG, STEP_RATIO] = [26, 5, 1.15];
const MAX_NAMES = 8;
const FALL_PER_FRAME = 0.03;
const PARAMETERS = ["azimuth_deg", "elevation_deg", "distance_m"];

// Returns the fraction of the picture's radius at which a distance is drawn. `metresAt` undoes it.
const fractionAt = (metres) => clamp(Math.asinh(metres / NEAR_M) / Math.asinh(FAR_M / NEAR_M));
const metresAt = (fraction) => NEAR_M * Math.sinh(clamp(fraction) * Math.asinh(FAR_M / NEAR_M));
// Returns a source's azimuth and elevation in degrees, and its distance in metres.
const placeOf = (source) => PARAMETERS.map((name) => values[`${source}.${name}`] ?? 0);
// Wraps an angle into the range from -180 to 180 degrees.
const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);

// Formats a source's place, as in "90° right · 0° up · 2 m".
function inWords([azimuth, elevation, metres]) {
  const angle = (degrees, positive, negative) =>
    `${shown(Math.abs(degrees), "°")} ${degrees < 0 ? negative : positive}`;
  const angles = [angle(wrapped(azimuth), "left", "right"), angle(elevation, "up", "down")];
  return [...angles, shown(metres, "m")].join(" · ");
}

// Sets those of a source's parameters in `changes` that do not follow a signal.
function move(source, changes) {
  for (const [name, value] of Object.entries(changes)) {
    if (!declaration(`${source}.${name}`).follows) set(`${source}.${name}`, value);
  }
}

// ABOVE and SIDE say where each picture draws a source, and what a drag or an arrow key changes.
// Each leaves out what the other shows, so that a drag changes only what can be seen.
const ABOVE = {
  side: FROM_ABOVE,
  label: "From above. Drag a source, or use the arrow keys: left and right turn, up is further.",
  turn: "yaw_deg",
  rings: RINGS_M.map(fractionAt),
  place: ([azimuth, , metres]) =>
    FROM_ABOVE.project(azimuth, 0).map((part) => part * fractionAt(metres)),
  dragged: (_, right, down) => ({
    azimuth_deg: Math.atan2(-right, -down) / RADIANS,
    distance_m: metresAt(Math.hypot(right, down)),
  }),
  stepped: ([azimuth, , metres], right, up) =>
    right
      ? { azimuth_deg: wrapped(azimuth - STEP_DEG * right) }
      : { distance_m: clamp(metres * STEP_RATIO ** up, 0.05, Math.max(FAR_M, metres)) },
};

const isBehind = (azimuth) => Math.abs(wrapped(azimuth)) > 90;
// Returns the azimuth, mirrored front to back if need be, so that it is behind the head or not.
const mirrored = (azimuth, behind) =>
  behind === isBehind(azimuth) ? azimuth : wrapped(180 - azimuth);

const SIDE = {
  side: FROM_THE_SIDE,
  label: "From the side. Drag a source, or use the arrow keys, to raise or lower it.",
  turn: "pitch_deg",
  rings: [1],
  place: ([azimuth, elevation]) => FROM_THE_SIDE.project(isBehind(azimuth) ? 180 : 0, elevation),
  dragged: ([azimuth], right, down) => ({
    azimuth_deg: mirrored(azimuth, right < 0),
    elevation_deg: Math.atan2(-down, Math.abs(right)) / RADIANS,
  }),
  stepped: ([azimuth, elevation], right, up) =>
    right
      ? { azimuth_deg: mirrored(azimuth, right < 0) }
      : { elevation_deg: clamp(elevation + STEP_DEG * up, -90, 90) },
};

// Returns a canvas of the head and the sources, seen from ABOVE or the SIDE, on which they are
// dragged.
function map(view, { sources, head }, space, scope) {
  const at = (circle, source) => {
    const [right, down] = view.place(placeOf(source));
    return [circle.x + right * circle.radius, circle.y + down * circle.radius];
  };
  const canvas = picture(view.label, scope, (ctx, width, height) => {
    const circle = circleIn(width, height);
    drawListener(ctx, circle, view.side, {
      rings: view.rings,
      turnDeg: values[`${head}.${view.turn}`],
    });
    for (const metres of view === ABOVE ? RINGS_M : []) {
      const reach = Math.SQRT1_2 * fractionAt(metres) * circle.radius;
      write(ctx, `${metres} m`, circle.x + reach + 3, circle.y + reach + 5, "left");
    }
    for (const source of sources) {
      const [x, y] = at(circle, source);
      const isChosen = source === space.chosen;
      if (isChosen) segment(ctx, [circle.x, circle.y], [x, y], colour("accent"), 1, 0.3);
      disc(ctx, x, y, 9 + 18 * (space.levels[source] ?? 0), colour("accent"), 0.18);
      disc(ctx, x, y, 8, colour("accent"));
      if (isChosen) ring(ctx, x, y, 12, colour("text"), 1.5);
      const isNamed = isChosen || sources.length <= MAX_NAMES;
      if (isNamed) write(ctx, source, x, y - 21, "center", colour("text"));
    }
  });
  const pointed = ([across, down]) => [across * canvas.clientWidth, down * canvas.clientHeight];
  onDrag(canvas, {
    start(place) {
      const [circle, [x, y]] = [circleIn(canvas.clientWidth, canvas.clientHeight), pointed(place)];
      const gap = (source) => Math.hypot(at(circle, source)[0] - x, at(circle, source)[1] - y);
      const [nearest] = [space.chosen, ...sources].sort((a, b) => gap(a) - gap(b));
      if (gap(nearest) < GRAB_PX) space.choose(nearest);
    },
    move(place) {
      const [circle, [x, y]] = [circleIn(canvas.clientWidth, canvas.clientHeight), pointed(place)];
      const [right, down] = [(x - circle.x) / circle.radius, (y - circle.y) / circle.radius];
      move(space.chosen, view.dragged(placeOf(space.chosen), right, down));
    },
  });
  onArrows(canvas, (right, up) =>
    move(space.chosen, view.stepped(placeOf(space.chosen), right, up)),
  );
  return canvas;
}

// Returns the view's elements: the two pictures, and pickers for the source and the HRTFs.
export function show({ sources, head }, scope) {
  // A very large patch has nodes that the page is not told about.
  const layout = {
    head,
    sources: sources.filter((source) => declaration(`${source}.azimuth_deg`)),
  };
  if (!layout.sources.length) return hint("The sources are among the nodes that are not shown.");
  const space = { chosen: layout.sources[0], levels: {} };
  const onchange = (event) => (space.chosen = event.target.value);
  const chooser = radios("source", "Source", layout.sources, { onchange, checked: space.chosen });
  space.choose = (source) => [...chooser.elements].find((input) => input.value === source).click();
  const maps = [ABOVE, SIDE].map((view) => map(view, layout, space, scope));
  const where = el("p.speed");
  onFrame(scope, ({ peaks_db }) => {
    for (const source of layout.sources) {
      const fallen = (space.levels[source] ?? 0) - FALL_PER_FRAME;
      space.levels[source] = Math.max(levelFraction(peaks_db[source] ?? -Infinity), fallen);
    }
    setText(where, inWords(placeOf(space.chosen)));
    for (const canvas of maps) canvas.redraw();
  });
  return [
    pane("From above", maps[0]),
    pane("From the side", maps[1]),
    el("div.pickers.row", {}, chooser, settingPicker("hrtf", "Ears", scope), where),
  ];
}
