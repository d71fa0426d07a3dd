// Finding a listener's own HRTF: where the sound should be, A and B, and five ratings.

import { el, field, hint, options, pane, press, refill, scopes } from "../shared/dom.js";
import { colour, disc, line, picture, ring } from "../shared/drawing.js";
import { fileLink } from "../files.js";
import { onShortcut } from "../shared/gestures.js";
import { onFrame, onTopic, topics } from "../shared/connection.js";
import { rebuild } from "../settings.js";
import { drawListener, FROM_ABOVE, FROM_THE_SIDE, stageOf } from "./head.js";

export const title = "Your ears";
export const standsAlone = true;

const RATINGS = ["A much better", "A better", "Alike", "B better", "B much better"];
const ADVISED_ANSWERS = 100;
const TINTS = { a: "accent", b: "vibration" };

function welcome(layout, exported) {
  const saved = el("select", {}, options(layout?.saved ?? [], String));
  const begin = (name) => rebuild("ears.begin", { saved: name });
  const use = () => rebuild("stage.pick", { name: "hrtf", label: exported });
  return [
    el(
      "div.sheet",
      {},
      el("h2", {}, "Find the ears that fit you"),
      hint(
        "Put on headphones. A sound moves around you twice, as A and as B, and you say which ",
        `followed the drawn route better. About ${ADVISED_ANSWERS} answers take twenty minutes. `,
        "Each is saved, so you can stop and resume.",
      ),
      el(
        "div.row.calibration",
        {},
        el("button.primary", { onclick: () => begin(null) }, "Begin a new calibration"),
        saved.length > 0 && [
          field("Saved answers", saved),
          el("button", { onclick: () => begin(saved.value) }, "Resume"),
        ],
      ),
    ),
    exported &&
      el(
        "div.sheet",
        {},
        el("h2", {}, "Your set"),
        hint("Any program that reads SOFA opens it. Here, choose it for a patch's setting hrtf."),
        el(
          "div.row",
          {},
          fileLink(exported, `Download ${exported}`),
          layout?.usable && el("button", { onclick: use }, "Use it in this patch"),
        ),
      ),
  ];
}

function routeMap(side, label, { route_deg, in_words }, flight, scope) {
  return picture(`${label}: ${in_words}`, scope, (pen, width, height) => {
    const stage = stageOf(width, height);
    const points = route_deg.map((direction) => {
      const [right, down] = side.project(...direction);
      return [stage.x + right * stage.radius, stage.y + down * stage.radius];
    });
    drawListener(pen, stage, side);
    line(pen, points, colour("text"), 2, 0.4);
    ring(pen, ...points[0], 5, colour("text"), 2);
    if (!flight.side) return;
    const flown = points.slice(0, 1 + Math.round(flight.share * (points.length - 1)));
    line(pen, flown, colour(TINTS[flight.side]), 3);
    disc(pen, ...flown.at(-1), 18, colour(TINTS[flight.side]), 0.25);
    disc(pen, ...flown.at(-1), 9, colour(TINTS[flight.side]));
  });
}

function keyedButton(key, className, label, onclick, ...children) {
  const attributes = { id: `ears ${key}`, "aria-keyshortcuts": key, "aria-label": label, onclick };
  return el(`button.${className}`, attributes, ...children);
}

function sideButton(side) {
  const letter = side.toUpperCase();
  const play = () => rebuild("ears.play", { sides: side });
  return keyedButton(
    side,
    side === "a" ? "side" : "side.vibration",
    `Play ${letter}`,
    play,
    letter,
  );
}

function ratingButton(number, text, rating) {
  const answer = () => rebuild("ears.answer", { number, rating });
  return keyedButton(rating, "rating", text, answer, text, el("kbd", {}, rating));
}

function progressRow({ number, certainty }) {
  const answers = number - 1;
  const bar = el("progress", {
    max: ADVISED_ANSWERS,
    value: answers,
    "aria-label": "Answers given",
  });
  const count = `${answers} of about ${ADVISED_ANSWERS} answers`;
  const figures = hint(`${count} · ${Math.round(100 * certainty)}% of the doubt is gone`);
  const action = (name, text, disabled) =>
    el("button", { id: `ears ${name}`, disabled, onclick: () => rebuild(`ears.${name}`) }, text);
  return el(
    "div.wide.row",
    {},
    el("div.outcome", {}, bar, figures),
    action("undo", "Undo", !answers),
    action("stop", "Stop for now"),
    action("export", "Export SOFA"),
  );
}

function comparing(comparison, scope) {
  const { number, starts_s, duration_s } = comparison;
  // The side that is being heard, and how far along the route it is.
  const flight = { side: null, share: 0 };
  const map = (side, label) => pane(label, routeMap(side, label, comparison, flight, scope));
  const maps = [map(FROM_ABOVE, "From above"), map(FROM_THE_SIDE, "From the side")];
  const [a, b] = ["a", "b"].map(sideButton);
  const ratings = RATINGS.map((text, i) => ratingButton(number, text, i + 1));
  onShortcut(scope, ({ key, repeat }) => {
    const button = [a, b, ...ratings].find(({ id }) => id === `ears ${key.toLowerCase()}`);
    if (!repeat) button?.click();
  });
  onFrame(scope, ({ time_s }) => {
    const shareOf = (side) => (time_s - (topics.listeningLagS ?? 0) - starts_s[side]) / duration_s;
    flight.side = Object.keys(starts_s).find((side) => shareOf(side) >= 0 && shareOf(side) <= 1);
    flight.share = shareOf(flight.side);
    press(a, flight.side === "a");
    press(b, flight.side === "b");
    for (const map of maps) map.lastChild.redraw();
  });
  return el(
    "div.comparison",
    {},
    el("h2.wide", { "aria-live": "polite" }, `Pair ${number}: which follows the route better?`),
    maps,
    el("div.wide.ratings", {}, a, ratings, b),
    progressRow(comparison),
  );
}

export function show(layout, scope) {
  const [holder, newScope] = [el("div.columns"), scopes(scope)];
  onTopic("ears", scope, ({ comparison, exported }) => {
    const own = newScope();
    if (!comparison) refill(holder, welcome(layout, exported));
    else refill(holder, comparison.number && comparing(comparison, own));
  });
  return holder;
}
