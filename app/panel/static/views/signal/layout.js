// Lays the signal graph out in columns.

export const [WIDTH, HEIGHT, GAP_X] = [132, 54, 56];
const [GAP_Y, MARGIN] = [22, 8];
// A column is centred on the tallest, or on this many rows of it.
const CENTRED_ROWS = 5;

// Returns each node's place, each wire's route and the drawing's size. A node goes one column left
// of its first reader, and the buses last. A wire that skips a column takes a row in it, so that it
// never passes behind a node.
export function layOut(nodes) {
  const isBus = (name) => name === "headphones" || name === "shaker";
  // How many columns each node is left of the buses.
  const lefts = new Map(nodes.map(({ name }) => [name, isBus(name) ? 0 : 1]));
  for (const { name, wires } of nodes.toReversed()) {
    for (const [from] of wires) lefts.set(from, Math.max(lefts.get(from), lefts.get(name) + 1));
  }
  const last = Math.max(...lefts.values());
  const columns = Array.from({ length: last + 1 }, () => []);
  const [places, routes] = [new Map(), []];
  const placeOf = (name, depth) => {
    const key = depth === last - lefts.get(name) ? name : `${name} ${depth}`;
    if (!places.has(key)) {
      places.set(key, { depth });
      columns[depth].push(places.get(key));
    }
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
    const firstRow = Math.max(Math.min(rows, CENTRED_ROWS) - column.length, 0) / 2;
    column.forEach((place, row) => {
      place.x = MARGIN + place.depth * (WIDTH + GAP_X);
      place.y = MARGIN + (firstRow + row) * (HEIGHT + GAP_Y);
    });
  }
  const size = [columns.length * (WIDTH + GAP_X) - GAP_X, rows * (HEIGHT + GAP_Y) - GAP_Y];
  return { places, routes, size: size.map((side) => side + 2 * MARGIN) };
}
