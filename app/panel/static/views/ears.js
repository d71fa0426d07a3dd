// Finds a listener's own HRTF: it draws a sound's route, plays A and B, and takes a rating.

import { el, field, hint, options, pane, press, refill, scopes } from "../shared/dom.js";
import { colour, disc, line, picture, ring } from "../shared/drawing.js";
import { fileLink } from "../files.js";
import { onShortcut } from "../shared/gestures.js";
import { onFrame, onTopic, topics } from "../shared/connection.js";
import { rebuild } from "../settings.js";
import { drawListener, FROM_ABOVE, FROM_THE_SIDE, circleIn } from "./head.js";

export const title = "Your ears";
export const standsAlone = true;

const RATINGS = ["A much better", "A better", "Alike", "B better", "B much better"];
const ADVISED_ANSWERS = 100;
const TINTS = { a: "accent", b: "vibration" };

// Returns the opening screen, to begin or resume a calibration or to use an exported set.
function welcome(layout, exported) {
  const saved = el("select", {}, options(layout?.saved ?? [], String));
  const begin = (name) => rebuild("ears.begin", { saved: name });
  const use = () => rebuild("selector.pick", { name: "hrtf", label: exported });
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

// Returns a canvas of the sound's route, seen from one side, and how far the sound has come.
function routeMap(side, label, { route_deg, in_words }, playback, scope) {
  return picture(`${label}: ${in_words}`, scope, (ctx, width, height) => {
    const circle = circleIn(width, height);
    const points = route_deg.map((direction) => {
      const [right, down] = side.project(...direction);
      return [circle.x + right * circle.radius, circle.y + down * circle.radius];
    });
    drawListener(ctx, circle, side);
    line(ctx, points, colour("text"), 2, 0.4);
    ring(ctx, ...points[0], 5, colour("text"), 2);
    if (!playback.side) return;
    const travelled = points.slice(0, 1 + Math.round(playback.fraction * (points.length - 1)));
    line(ctx, travelled, colour(TINTS[playback.side]), 3);
    disc(ctx, ...travelled.at(-1), 18, colour(TINTS[playback.side]), 0.25);
    disc(ctx, ...travelled.at(-1), 9, colour(TINTS[playback.side]));
  });
}

// Returns a button that has `key` as its keyboard shortcut.
function keyedButton(key, className, label, onclick, ...children) {
  const attributes = { id: `ears ${key}`, "aria-keyshortcuts": key, "aria-label": label, onclick };
  return el(`button.${className}`, attributes, ...children);
}

// Returns the button that plays side "a" or "b" again.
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

// Returns the button that answers pair `number` with this rating.
function ratingButton(number, text, rating) {
  const answer = () => rebuild("ears.answer", { number, rating });
  return keyedButton(rating, "rating", text, answer, text, el("kbd", {}, rating));
}

// Returns the progress bar, with the buttons to undo, stop and export.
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

// Returns the screen for one comparison: the route, the A and B buttons and the ratings.
function comparing(comparison, scope) {
  const { number, starts_s, duration_s } = comparison;
  // Holds the side that is being heard, and how far along the route it is.
  const playback = { side: null, fraction: 0 };
  const map = (side, label) => pane(label, routeMap(side, label, comparison, playback, scope));
  const maps = [map(FROM_ABOVE, "From above"), map(FROM_THE_SIDE, "From the side")];
  const [a, b] = ["a", "b"].map(sideButton);
  const ratings = RATINGS.map((text, i) => ratingButton(number, text, i + 1));
  onShortcut(scope, ({ key, repeat }) => {
    const button = [a, b, ...ratings].find(({ id }) => id === `ears ${key.toLowerCase()}`);
    if (!repeat) button?.click();
  });
  onFrame(scope, ({ time_s }) => {
    const fractionOf = (side) =>
      (time_s - (topics.listeningLagS ?? 0) - starts_s[side]) / duration_s;
    playback.side = Object.keys(starts_s).find(
      (side) => fractionOf(side) >= 0 && fractionOf(side) <= 1,
    );
    playback.fraction = fractionOf(playback.side);
    press(a, playback.side === "a");
    press(b, playback.side === "b");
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

// Returns the view's element, which holds the opening screen or the present comparison.
export function show(layout, scope) {
  const [holder, newScope] = [el("div.columns"), scopes(scope)];
  onTopic("ears", scope, ({ comparison, exported }) => {
    const own = newScope();
    if (!comparison) refill(holder, welcome(layout, exported));
    else refill(holder, comparison.number && comparing(comparison, own));
  });
  return holder;
}
