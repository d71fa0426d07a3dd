// A module of controls for each node.

import { control } from "./controls.js";
import { byId, el, hint, refill } from "./shared/dom.js";

// They have their place beside the meters.
const MASTERS = ["headphones.gain_db", "shaker.gain_db"];

function module(node, scope) {
  const names = node.controls.map(({ name }) => `${node.name}.${name}`);
  const shown = names.filter((name) => !MASTERS.includes(name));
  const controls = shown.map((name) => control(name, scope, "rack")).filter(Boolean);
  if (!controls.length) return null;
  const kind = node.plugin.toLowerCase() === node.name ? "" : node.plugin;
  return el(
    `section.card.module${node.name === "shaker" ? ".vibration" : ""}`,
    {
      id: `module ${node.name}`,
      "aria-label": node.name,
      tabindex: -1,
      "--count": controls.length,
    },
    el("h2", { title: node.about }, node.name, el("small", {}, kind)),
    el("div.controls", {}, controls),
  );
}

export function showRack(patch, scope) {
  const isInput = (node) => node.name === "keys";
  const nodes = [...patch.nodes.filter((node) => !isInput(node)), ...patch.nodes.filter(isInput)];
  refill(
    byId("rack"),
    nodes.map((node) => module(node, scope)),
    patch.nodes_left_out > 0 && hint(`${patch.nodes_left_out} more nodes are not shown.`),
  );
}
