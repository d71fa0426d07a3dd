// Finding a listener's own HRTF: where the sound should be, A and B, and five ratings.

import { el, field, hint, options, pane, press, refill, scopes } from "../dom.js";
import { colour, disc, line, picture, ring } from "../drawing.js";
import { isTyping } from "../keyboard.js";
import { fileAddress, onFrame, onTopic, topics } from "../link.js";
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
        "Put on headphones. A sound moves around you twice, as A and as B, and you say which followed the drawn route better. ",
        `About ${ADVISED_ANSWERS} answers take twenty minutes. Each is saved, so you can stop and resume.`,
      ),
      el(
        "div.row.calibration",
        {},
        el("button.primary", { onclick: () => begin(null) }, "Begin a new calibration"),
        saved.length > 0 && [field("Saved answers", saved), el("button", { onclick: () => begin(saved.value) }, "Resume")],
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
          el("a", { href: fileAddress(exported), download: exported }, `Download ${exported}`),
          layout?.usable && el("button", { onclick: use }, "Use it in this patch"),
        ),
      ),
  ];
}

function routeMap(side, label, { route_deg, in_words }, flight, scope) {
  return picture("well", `${label}: ${in_words}`, (pen, width, height) => {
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
  }, scope);
}

function comparing(comparison, scope) {
  const { number, certainty, starts_s, duration_s } = comparison;
  const flight = { side: null, share: 0 };
  const maps = [[FROM_ABOVE, "From above"], [FROM_THE_SIDE, "From the side"]].map(([side, label]) =>
    pane(label, routeMap(side, label, comparison, flight, scope)),
  );
  const keyed = (key, name, attributes, ...children) =>
    el(name, { id: `ears ${key}`, "aria-keyshortcuts": key, ...attributes }, ...children);
  const sides = ["a", "b"].map((sides) => {
    const attributes = { "aria-label": `Play ${sides.toUpperCase()}`, onclick: () => rebuild("ears.play", { sides }) };
    return keyed(sides, `button.side${sides === "b" ? ".vibration" : ""}`, attributes, sides.toUpperCase());
  });
  const ratings = RATINGS.map((text, i) => {
    const attributes = { "aria-label": text, onclick: () => rebuild("ears.answer", { number, rating: i + 1 }) };
    return keyed(i + 1, "button.rating", attributes, text, el("kbd", {}, i + 1));
  });
  addEventListener("keydown", (event) => {
    const button = [...sides, ...ratings].find((each) => each.id === `ears ${event.key.toLowerCase()}`);
    if (!event.repeat && !isTyping(event)) button?.click();
  }, { signal: scope });
  onFrame(({ time_s }) => {
    const shareOf = (side) => (time_s - (topics.listeningLagS ?? 0) - starts_s[side]) / duration_s;
    flight.side = Object.keys(starts_s).find((side) => shareOf(side) >= 0 && shareOf(side) <= 1);
    flight.share = shareOf(flight.side);
    sides.forEach((button, i) => press(button, flight.side === "ab"[i]));
    for (const map of maps) map.lastChild.redraw();
  }, scope);
  const action = (name, text, disabled) => el("button", { id: `ears ${name}`, disabled, onclick: () => rebuild(`ears.${name}`) }, text);
  return el(
    "div.comparison",
    {},
    el("h2.wide", { "aria-live": "polite" }, `Pair ${number}: which follows the route better?`),
    maps,
    el("div.wide.ratings", {}, sides[0], ratings, sides[1]),
    el(
      "div.wide.row",
      {},
      el(
        "div.outcome",
        {},
        el("progress", { max: ADVISED_ANSWERS, value: number - 1, "aria-label": "Answers given" }),
        hint(`${number - 1} of about ${ADVISED_ANSWERS} answers · ${Math.round(100 * certainty)}% of the doubt is gone`),
      ),
      action("undo", "Undo", number === 1),
      action("stop", "Stop for now"),
      action("export", "Export SOFA"),
    ),
  );
}

export function show(layout, scope) {
  const [holder, newScope] = [el("div.columns"), scopes(scope)];
  onTopic("ears", ({ comparison, exported }) => {
    const own = newScope();
    if (!comparison) refill(holder, welcome(layout, exported));
    else refill(holder, comparison.number && comparing(comparison, own));
  }, scope);
  return holder;
}
