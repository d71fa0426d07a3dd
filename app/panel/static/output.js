// Meters, the spectrogram and the engine's load.

import { control } from "./controls.js";
import { byId, bytesOf, clamp, el, refill, setText } from "./dom.js";
import { colour, heat, line, picture, write } from "./drawing.js";
import { onFrame, onTopic } from "./link.js";

const FLOOR_DB = -60;
const FALL_DB_PER_FRAME = 0.9;
const HOLD_FRAMES = 45;
const COLUMNS = 240;
const [LOWEST_HZ, HIGHEST_HZ] = [30, 20000];
const SHADES = Array.from({ length: 256 }, (_, level) => heat((level / 228) ** 1.5));

export const levelShare = (db, floorDb = FLOOR_DB) => clamp(1 - db / floorDb);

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
  onFrame((frame) => {
    level = Math.max(levelOf(frame) ?? FLOOR_DB, level - FALL_DB_PER_FRAME, FLOOR_DB);
    if (level >= held || ++heldFrames > HOLD_FRAMES) [held, heldFrames] = [level, 0];
    cover.style.transform = `scaleY(${1 - levelShare(level)})`;
    mark.style.transform = `translateY(${100 * (1 - levelShare(held))}%)`;
    bar.setAttribute("aria-valuenow", Math.round(Math.min(level, 0)));
  }, scope);
  return el("div.meter", {}, bar, el("span", { "aria-hidden": "true" }, short));
}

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

function spectrogram() {
  const history = el("canvas", { width: COLUMNS });
  const past = history.getContext("2d");
  let next = 0;
  const canvas = picture("well", "Spectrogram of the headphones", (pen, width, height) => {
    const split = Math.round(width * (1 - next / COLUMNS));
    pen.drawImage(history, next, 0, COLUMNS - next, history.height, 0, 0, split, height);
    if (next) pen.drawImage(history, 0, 0, next, history.height, split, 0, width - split, height);
    for (const [hz, text] of [[100, "100"], [1000, "1k"], [10000, "10k"]]) {
      const y = height * (1 - Math.log(hz / LOWEST_HZ) / Math.log(HIGHEST_HZ / LOWEST_HZ));
      line(pen, [[28, y], [width, y]], colour("text"), 1, 0.1);
      write(pen, text, 5, y, "left", colour("text"));
    }
  });
  onFrame((frame) => {
    const bands = frame.spectrum ? bytesOf(frame.spectrum) : new Uint8Array(history.height);
    if (history.height !== bands.length) history.height = bands.length;
    const column = past.createImageData(1, bands.length);
    bands.reverse().forEach((level, row) => column.data.set([...SHADES[level], 255], 4 * row));
    past.putImageData(column, next, 0);
    next = (next + 1) % COLUMNS;
    canvas.redraw();
  });
  return canvas;
}

export function startOutput() {
  byId("spectrogram").append(spectrogram());
  onTopic("desk", ({ backend, device, rate_hz }) => {
    setText(byId("device"), `${backend === "none" ? device : backend} · ${rate_hz / 1000} kHz`);
  });
  let [highestLoad, shownAtS, limitedS] = [0, -1, null];
  onFrame((frame) => {
    highestLoad = Math.max(highestLoad, frame.load);
    if (Math.abs(frame.time_s - shownAtS) < 0.5) return;
    const isLimiting = limitedS !== null && frame.limited_s > limitedS;
    setText(byId("load"), `${Math.ceil(100 * highestLoad)}%`);
    setText(byId("xruns"), String(frame.xruns));
    setText(byId("limiter"), isLimiting ? "at work" : "idle");
    byId("load").classList.toggle("alarm", highestLoad > 0.8);
    byId("limiter").classList.toggle("alarm", isLimiting);
    [highestLoad, shownAtS, limitedS] = [0, frame.time_s, frame.limited_s];
  });
}
