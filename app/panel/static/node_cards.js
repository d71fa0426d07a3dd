// Shows a card with the controls of each node in the patch.

import { control } from "./controls.js";
import { byId, el, hint, refill } from "./shared/dom.js";

// These controls are left out of the cards, since they are shown beside the meters.
const MASTERS = ["headphones.gain_db", "shaker.gain_db"];

// Returns the card for one node, or null if it has no controls to show.
function nodeCard(node, scope) {
  const names = node.controls.map(({ name }) => `${node.name}.${name}`);
  const shown = names.filter((name) => !MASTERS.includes(name));
  const controls = shown.map((name) => control(name, scope, "card")).filter(Boolean);
  if (!controls.length) return null;
  const kind = node.plugin.toLowerCase() === node.name ? "" : node.plugin;
  return el(
    `section.card.node-card${node.name === "shaker" ? ".vibration" : ""}`,
    {
      id: `node-card ${node.name}`,
      "aria-label": node.name,
      tabindex: -1,
      "--count": controls.length,
    },
    el("h2", { title: node.about }, node.name, el("small", {}, kind)),
    el("div.controls", {}, controls),
  );
}

// Rebuilds the cards for a patch, with that of the keys last.
export function showNodeCards(patch, scope) {
  const isInput = (node) => node.name === "keys";
  const nodes = [...patch.nodes.filter((node) => !isInput(node)), ...patch.nodes.filter(isInput)];
  refill(
    byId("node-cards"),
    nodes.map((node) => nodeCard(node, scope)),
    patch.nodes_left_out > 0 && hint(`${patch.nodes_left_out} more nodes are not shown.`),
  );
}
