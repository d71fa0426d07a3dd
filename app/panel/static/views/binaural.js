// Sources to drag around the head: direction and distance from above, height from the side.

import { declaration } from "../controls.js";
import { clamp, el, hint, pane, radios, setText } from "../shared/dom.js";
import { colour, disc, picture, ring, segment, write } from "../shared/drawing.js";
import { onArrows, onDrag } from "../shared/gestures.js";
import { onFrame, set, values } from "../shared/connection.js";
import { levelShare } from "../meters.js";
import { settingPicker } from "../settings.js";
import { shown } from "../shared/units.js";
import { drawListener, FROM_ABOVE, FROM_THE_SIDE, RADIANS, stageOf } from "./head.js";

export const title = "Space";

const [NEAR_M, FAR_M, RINGS_M] = [0.25, 10, [1, 3, 10]];
const [GRAB_PX, STEP_DEG, STEP_RATIO] = [26, 5, 1.15];
const MAX_NAMES = 8;
const FALL_PER_FRAME = 0.03;
const PARAMETERS = ["azimuth_deg", "elevation_deg", "distance_m"];

const shareAt = (metres) => clamp(Math.asinh(metres / NEAR_M) / Math.asinh(FAR_M / NEAR_M));
const metresAt = (share) => NEAR_M * Math.sinh(clamp(share) * Math.asinh(FAR_M / NEAR_M));
const placeOf = (source) => PARAMETERS.map((name) => values[`${source}.${name}`] ?? 0);
const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);

function inWords([azimuth, elevation, metres]) {
  const angle = (degrees, positive, negative) =>
    `${shown(Math.abs(degrees), "°")} ${degrees < 0 ? negative : positive}`;
  const angles = [angle(wrapped(azimuth), "left", "right"), angle(elevation, "up", "down")];
  return [...angles, shown(metres, "m")].join(" · ");
}

function move(source, changes) {
  for (const [name, value] of Object.entries(changes)) {
    if (!declaration(`${source}.${name}`).follows) set(`${source}.${name}`, value);
  }
}

// Each picture leaves out what the other shows, so that a drag changes only what can be seen.
const ABOVE = {
  side: FROM_ABOVE,
  label: "From above. Drag a source, or use the arrow keys: left and right turn, up is further.",
  turn: "yaw_deg",
  rings: RINGS_M.map(shareAt),
  place: ([azimuth, , metres]) =>
    FROM_ABOVE.project(azimuth, 0).map((part) => part * shareAt(metres)),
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

function map(view, { sources, head }, space, scope) {
  const at = (stage, source) => {
    const [right, down] = view.place(placeOf(source));
    return [stage.x + right * stage.radius, stage.y + down * stage.radius];
  };
  const canvas = picture(view.label, scope, (pen, width, height) => {
    const stage = stageOf(width, height);
    drawListener(pen, stage, view.side, {
      rings: view.rings,
      turnDeg: values[`${head}.${view.turn}`],
    });
    for (const metres of view === ABOVE ? RINGS_M : []) {
      const reach = Math.SQRT1_2 * shareAt(metres) * stage.radius;
      write(pen, `${metres} m`, stage.x + reach + 3, stage.y + reach + 5, "left");
    }
    for (const source of sources) {
      const [x, y] = at(stage, source);
      const isChosen = source === space.chosen;
      if (isChosen) segment(pen, [stage.x, stage.y], [x, y], colour("accent"), 1, 0.3);
      disc(pen, x, y, 9 + 18 * (space.levels[source] ?? 0), colour("accent"), 0.18);
      disc(pen, x, y, 8, colour("accent"));
      if (isChosen) ring(pen, x, y, 12, colour("text"), 1.5);
      const isNamed = isChosen || sources.length <= MAX_NAMES;
      if (isNamed) write(pen, source, x, y - 21, "center", colour("text"));
    }
  });
  const pointed = ([across, down]) => [across * canvas.clientWidth, down * canvas.clientHeight];
  onDrag(canvas, {
    start(place) {
      const [stage, [x, y]] = [stageOf(canvas.clientWidth, canvas.clientHeight), pointed(place)];
      const gap = (source) => Math.hypot(at(stage, source)[0] - x, at(stage, source)[1] - y);
      const [nearest] = [space.chosen, ...sources].sort((a, b) => gap(a) - gap(b));
      if (gap(nearest) < GRAB_PX) space.choose(nearest);
    },
    move(place) {
      const [stage, [x, y]] = [stageOf(canvas.clientWidth, canvas.clientHeight), pointed(place)];
      const [right, down] = [(x - stage.x) / stage.radius, (y - stage.y) / stage.radius];
      move(space.chosen, view.dragged(placeOf(space.chosen), right, down));
    },
  });
  onArrows(canvas, (right, up) =>
    move(space.chosen, view.stepped(placeOf(space.chosen), right, up)),
  );
  return canvas;
}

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
      space.levels[source] = Math.max(levelShare(peaks_db[source] ?? -Infinity), fallen);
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
