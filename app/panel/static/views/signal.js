// Draws the signal graph. Each node shows its level, and a click on it leads to its controls.

import { byId, el, svg } from "../shared/dom.js";
import { onFrame, topics } from "../shared/connection.js";
import { levelFraction } from "../meters.js";
import { GAP_X, HEIGHT, layOut, WIDTH } from "./signal/layout.js";

export const title = "Signal";

const MAX_NAME_LENGTH = 16;
const MICS = "mic inputs";
const FALL_PER_FRAME = 0.02;
const KINDS = {
  sound: "sound",
  vibration: "vibration",
  control: "control",
  events: "notes and events",
};

// Cuts a name that is too long for a node's box.
const short = (name) =>
  name.length > MAX_NAME_LENGTH ? `${name.slice(0, MAX_NAME_LENGTH - 1)}…` : name;

// Returns the SVG path of one connection, through the places on its route.
function wire({ kind, stops }) {
  const drop = { control: 9, events: -9 }[kind] ?? 0;
  const y = (stop) => stop.y + HEIGHT / 2 + drop;
  const pieces = stops.slice(1).map((stop, i) => {
    const middle = stop.x - GAP_X / 2;
    return `H${stop.x - GAP_X}C${middle} ${y(stops[i])} ${middle} ${y(stop)} ${stop.x} ${y(stop)}`;
  });
  return svg("path", {
    class: `wire ${kind}`,
    d: `M${stops[0].x + WIDTH} ${y(stops[0])}${pieces.join("")}`,
  });
}

// Returns the SVG box of one node, with its name, its plugin and a level bar.
function box(node, { x, y }, scope) {
  const level = svg("rect", { class: "level", x: 12, y: HEIGHT - 9, height: 3, rx: 1.5, width: 0 });
  let fraction = 0;
  onFrame(scope, (frame) => {
    const db = node.name === MICS ? Math.max(...frame.mics_db) : frame.peaks_db[node.name];
    fraction = Math.max(levelFraction(db ?? -Infinity), fraction - FALL_PER_FRAME);
    level.setAttribute("width", (fraction * (WIDTH - 24)).toFixed(1));
  });
  const sources = [...new Set(node.wires.map(([from]) => from))].join(", ");
  const go = () => byId(`node-card ${node.name}`)?.focus();
  return svg(
    "g",
    {
      class: `node${node.name === "shaker" ? " vibration" : ""}`,
      transform: `translate(${x} ${y})`,
      role: "button",
      tabindex: 0,
      "aria-label": sources ? `${node.name}, fed by ${sources}` : node.name,
      onclick: go,
      onkeydown: (event) => event.key === "Enter" && go(),
    },
    svg("title", {}, node.about),
    svg("rect", { class: "body", width: WIDTH, height: HEIGHT, rx: 8 }),
    // The inner picture cuts off a name of wide letters.
    svg(
      "svg",
      { width: WIDTH - 4, height: HEIGHT },
      svg("text", { x: 12, y: 21 }, short(node.name)),
    ),
    svg("text", { x: 12, y: 36, class: "kind" }, short(node.plugin)),
    level,
  );
}

// Returns the view's elements: the graph, and a legend of the kinds of connection.
export function show(_, scope) {
  const { mics } = topics.patch;
  const inputs = mics ? [{ name: MICS, plugin: `${mics} in`, about: "", wires: [] }] : [];
  const nodes = [...inputs, ...topics.patch.nodes];
  const { places, routes, size } = layOut(nodes);
  const drawing = svg(
    "svg",
    {
      viewBox: `0 0 ${size.join(" ")}`,
      role: "group",
      "aria-label": "Signal graph",
      "--width": `${size[0]}px`,
    },
    routes.map(wire),
    nodes.map((node) => box(node, places.get(node.name), scope)),
  );
  const used = Object.keys(KINDS).filter((kind) => routes.some((route) => route.kind === kind));
  const key = used.map((kind) => el(`span.${kind}`, {}, KINDS[kind]));
  return [el("div.graph", {}, drawing), el("p.legend", {}, key)];
}
