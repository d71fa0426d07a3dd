// The signal graph. Each node shows its level, and leads to its controls.

import { byId, el, svg } from "../dom.js";
import { onFrame, topics } from "../link.js";
import { levelShare } from "../output.js";

export const title = "Signal";

const [WIDTH, HEIGHT, GAP_X, GAP_Y, MARGIN] = [132, 54, 56, 22, 8];
const [LONGEST_NAME, CENTRED_ROWS] = [16, 5];
const MICS = "mic inputs";
const FALL_PER_FRAME = 0.02;
const KINDS = { sound: "sound", vibration: "vibration", control: "control", events: "notes and events" };

const short = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name);

// Each node goes one column left of its first reader, and the buses last. A wire that skips a
// column takes a row in it, so that it never passes behind a node.
function layOut(nodes) {
  const isBus = (name) => name === "headphones" || name === "shaker";
  const lefts = new Map(nodes.map(({ name }) => [name, isBus(name) ? 0 : 1]));
  for (const { name, wires } of nodes.toReversed()) {
    for (const [from] of wires) lefts.set(from, Math.max(lefts.get(from), lefts.get(name) + 1));
  }
  const last = Math.max(...lefts.values());
  const columns = Array.from({ length: last + 1 }, () => []);
  const [places, routes] = [new Map(), []];
  const placeOf = (name, depth) => {
    const key = depth === last - lefts.get(name) ? name : `${name} ${depth}`;
    if (!places.has(key)) columns[depth].push(places.set(key, { depth }).get(key));
    return places.get(key);
  };
  for (const { name, wires } of nodes) {
    const end = placeOf(name, last - lefts.get(name));
    for (const [from, kind] of wires) {
      const first = last - lefts.get(from);
      const stops = Array.from({ length: end.depth - first }, (_, i) => placeOf(from, first + i));
      routes.push({ kind, stops: [...stops, end] });
    }
  }
  const rows = Math.max(...columns.map((column) => column.length));
  for (const column of columns) {
    column.forEach((place, row) => {
      place.x = MARGIN + place.depth * (WIDTH + GAP_X);
      place.y = MARGIN + (row + Math.max(Math.min(rows, CENTRED_ROWS) - column.length, 0) / 2) * (HEIGHT + GAP_Y);
    });
  }
  const size = [columns.length * (WIDTH + GAP_X) - GAP_X, rows * (HEIGHT + GAP_Y) - GAP_Y];
  return { places, routes, size: size.map((side) => side + 2 * MARGIN) };
}

function wire({ kind, stops }) {
  const drop = { control: 9, events: -9 }[kind] ?? 0;
  const y = (stop) => stop.y + HEIGHT / 2 + drop;
  const pieces = stops.slice(1).map((stop, i) => {
    const middle = stop.x - GAP_X / 2;
    return `H${stop.x - GAP_X}C${middle} ${y(stops[i])} ${middle} ${y(stop)} ${stop.x} ${y(stop)}`;
  });
  return svg("path", { class: `wire ${kind}`, d: `M${stops[0].x + WIDTH} ${y(stops[0])}${pieces.join("")}` });
}

function box(node, { x, y }, scope) {
  const level = svg("rect", { class: "level", x: 12, y: HEIGHT - 9, height: 3, rx: 1.5, width: 0 });
  let share = 0;
  onFrame((frame) => {
    const db = node.name === MICS ? Math.max(...frame.mics_db) : frame.peaks_db[node.name];
    share = Math.max(levelShare(db ?? -Infinity), share - FALL_PER_FRAME);
    level.setAttribute("width", (share * (WIDTH - 24)).toFixed(1));
  }, scope);
  const sources = [...new Set(node.wires.map(([from]) => from))].join(", ");
  const go = () => byId(`module ${node.name}`)?.focus();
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
    svg("svg", { width: WIDTH - 4, height: HEIGHT }, svg("text", { x: 12, y: 21 }, short(node.name))),
    svg("text", { x: 12, y: 36, class: "kind" }, short(node.plugin)),
    level,
  );
}

export function show(_, scope) {
  const { mics } = topics.patch;
  const inputs = mics ? [{ name: MICS, plugin: `${mics} in`, about: "", wires: [] }] : [];
  const nodes = [...inputs, ...topics.patch.nodes];
  const { places, routes, size } = layOut(nodes);
  const drawing = svg(
    "svg",
    { viewBox: `0 0 ${size.join(" ")}`, role: "group", "aria-label": "Signal graph", "--width": `${size[0]}px` },
    routes.map(wire),
    nodes.map((node) => box(node, places.get(node.name), scope)),
  );
  const used = Object.keys(KINDS).filter((kind) => routes.some((route) => route.kind === kind));
  const key = used.map((kind) => el(`span.${kind}`, {}, KINDS[kind]));
  return [el("div.graph", {}, drawing), el("p.legend", {}, key)];
}
