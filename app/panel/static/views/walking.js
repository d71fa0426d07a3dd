// Shows the floor from above, the microphones' levels and the force of the foot.

import { picker } from "../controls.js";
import { el, pane } from "../shared/dom.js";
import { settingPicker } from "../settings.js";
import { calibration, prompt } from "./walking/calibration.js";
import { floor } from "./walking/floor.js";
import { traces } from "./walking/traces.js";

export const title = "Walk";

// Returns the view's elements, or only the calibration's prompts while that is running.
export function show(layout, scope) {
  if (!layout) return prompt(scope);
  return [
    pane("Floor", floor(layout, scope)),
    pane(layout.walker ? "The walker's foot" : "Microphones and force", traces(layout, scope)),
    el(
      "div.pickers",
      {},
      picker(`${layout.steps}.surface`, "Ground", scope),
      picker(`${layout.steps}.shoe`, "Shoe", scope),
      settingPicker("room", "Room", scope),
      settingPicker("soundscape", "Soundscape", scope),
    ),
    !layout.walker && calibration(layout, scope),
  ];
}
