// Shows the level meters of the microphones and the two buses, with the buses' gain knobs.

import { control } from "./controls.js";
import { byId, clamp, el, refill } from "./shared/dom.js";
import { onFrame } from "./shared/connection.js";

const FLOOR_DB = -60;
const FALL_DB_PER_FRAME = 0.9;
const HOLD_FRAMES = 45;

// Returns how far a level in dB lies between the floor and full scale, from 0 to 1.
export const levelFraction = (db, floorDb = FLOOR_DB) => clamp(1 - db / floorDb);

// Returns a level meter with a peak-hold mark. `levelOf` picks its level in dB from each frame.
function meter(label, short, levelOf, scope) {
  const bar = el("div.bar", {
    role: "meter",
    "aria-label": label,
    "aria-valuemin": FLOOR_DB,
    "aria-valuemax": 0,
  });
  const [cover, mark] = [el("i.cover"), el("i.mark")];
  bar.append(cover, mark);
  let [level, held, heldFrames] = [FLOOR_DB, FLOOR_DB, 0];
  onFrame(scope, (frame) => {
    level = Math.max(levelOf(frame) ?? FLOOR_DB, level - FALL_DB_PER_FRAME, FLOOR_DB);
    if (level >= held || ++heldFrames > HOLD_FRAMES) [held, heldFrames] = [level, 0];
    cover.style.transform = `scaleY(${1 - levelFraction(level)})`;
    mark.style.transform = `translateY(${100 * (1 - levelFraction(held))}%)`;
    bar.setAttribute("aria-valuenow", Math.round(Math.min(level, 0)));
  });
  return el("div.meter", {}, bar, el("span", { "aria-hidden": "true" }, short));
}

// Rebuilds the meters for a patch's microphones and buses.
export function showMeters(patch, scope) {
  const group = (className, title, meters, gain) =>
    el(`div.group.${className}`, {}, el("h3", {}, title), el("div.bars", {}, meters, gain));
  const mics = Array.from({ length: Math.min(patch.mics, 8) }, (_, i) =>
    meter(`Microphone ${i + 1}`, i + 1, (frame) => frame.mics_db[i], scope),
  );
  const ears = ["left", "right"].map((side, i) =>
    meter(`Headphones ${side}`, "LR"[i], (frame) => frame.headphones_db[i], scope),
  );
  const shaker = meter("Shaker", "S", (frame) => frame.shaker_db, scope);
  refill(
    byId("meters"),
    mics.length > 0 && group("mics", "Mics", mics),
    group("ears", "Headphones", ears, control("headphones.gain_db", scope, "master")),
    group("vibration", "Shaker", shaker, control("shaker.gain_db", scope, "master")),
  );
}
