// Shows a sounding object, to strike it, assign clips to its points and watch its stiffness change.

import { el, pane, radios } from "../shared/dom.js";
import { onTopic, send } from "../shared/connection.js";
import { designBar } from "./objects/design.js";
import { model } from "./objects/model.js";
import { spectra } from "./objects/spectra.js";

export const title = "Object";
export const isSideBySide = true;

// Returns the view's elements: the 3D model, the modes and the design's tools.
export function show(layout, scope) {
  const onchange = (event) => send("objects.choose", { player: event.target.value });
  const chooser = radios("object", "Object", layout.players, { onchange });
  onTopic("objects", scope, ({ player }) => {
    for (const input of chooser.elements) input.checked = input.value === player;
  });
  return [
    pane("Stiffness", model(scope)),
    pane("Modes: heard above, wanted below", spectra(scope)),
    el("div.pickers.row", {}, layout.players.length > 1 && chooser, designBar(layout, scope)),
  ];
}
