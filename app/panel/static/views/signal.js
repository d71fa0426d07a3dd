// The signal graph. Each node shows its level, and leads to its controls.

import { byId, el, svg } from "../dom.js";
import { onFrame, topics } from "../link.js";
import { levelShare } from "../output.js";

export const title = "Signal";

const [WIDTH, HEIGHT, GAP_X, GAP_Y, MARGIN] = [132, 54, 56, 22, 8];
const LONGEST_NAME = 16;
const FALL_PER_FRAME = 0.02;
const KINDS = { sound: "sound", vibration: "vibration", control: "control", events: "notes and events" };

const short = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name);

// Each node goes one column right of its latest source, and the buses last. A wire that skips a
// column takes a row in it, so that it never passes behind a node.
function layOut(nodes) {
  const depths = new Map();
  for (const { name, wires } of nodes) {
    depths.set(name, Math.max(-1, ...wires.map(([from]) => depths.get(from))) + 1);
  }
  const last = Math.max(1, ...depths.values());
  for (const bus of ["headphones", "shaker"]) depths.set(bus, last);
  for (const { name, wires } of nodes) {
    const readers = nodes.filter((node) => node.wires.some(([from]) => from === name));
    if (!wires.length && readers.length) {
      depths.set(name, Math.min(...readers.map((node) => depths.get(node.name))) - 1);
    }
  }
  const columns = Array.from({ length: last + 1 }, () => []);
  const occupy = (depth) => {
    const place = { depth };
    columns[depth].push(place);
    return place;
  };
  const [places, routes] = [new Map(), []];
  for (const node of nodes) {
    places.set(node.name, occupy(depths.get(node.name)));
    for (const [from, kind] of node.wires) {
      const stops = [places.get(from)];
      for (let depth = depths.get(from) + 1; depth < depths.get(node.name); depth++) {
        stops.push(occupy(depth));
      }
      routes.push({ kind, stops: [...stops, places.get(node.name)] });
    }
  }
  const rows = Math.max(...columns.map((column) => column.length));
  for (const column of columns) {
    column.forEach((place, row) => {
      place.x = MARGIN + place.depth * (WIDTH + GAP_X);
      place.y = MARGIN + (row + (rows - column.length) / 2) * (HEIGHT + GAP_Y);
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
    const db = node.name === "mics" ? Math.max(...frame.mics_db) : frame.peaks_db[node.name];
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
    svg("text", { x: 12, y: 21 }, short(node.name)),
    svg("text", { x: 12, y: 36, class: "kind" }, short(node.plugin)),
    level,
  );
}

export function show(_, scope) {
  const { mics } = topics.patch;
  const inputs = mics ? [{ name: "mics", plugin: `${mics} in`, about: "", wires: [] }] : [];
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
