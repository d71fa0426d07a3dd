// How a declared parameter reads, and how its range lies along a knob.

import { clamp, words } from "./dom.js";

// The first that fits counts.
const UNITS = [
  ["_ns_per_m", "N·s/m"],
  ["_n_per_m", "N/m"],
  ["_s_per_m", "s/m"],
  ["_rad_s", "rad/s"],
  ["_per_minute", "/min"],
  ["_per_s", "/s"],
  ["_db", "dB"],
  ["_hz", "Hz"],
  ["_ms", "ms"],
  ["_mps", "m/s"],
  ["_s", "s"],
  ["_m", "m"],
  ["_mm", "mm"],
  ["_kg", "kg"],
  ["_n", "N"],
  ["_deg", "°"],
  ["_semitones", "st"],
  ["_cents", "ct"],
];
const SILENCE_DB = -120;

// `key_n` is the key of the vowel n, and an unknown ratio is not a time or a length.
const ONLY_SEEMS_A_UNIT = /^key$|_per$/;

export function nameAndUnit(name) {
  const [ending, unit] = UNITS.find(([ending]) => name.endsWith(ending)) ?? [];
  const rest = ending ? name.slice(0, -ending.length) : name;
  return ending && !ONLY_SEEMS_A_UNIT.test(rest) ? [words(rest), unit] : [words(name), ""];
}

export function shown(value, unit) {
  if (unit === "dB" && value <= SILENCE_DB) return "off";
  const size = Math.abs(value);
  if (unit === "Hz" && size >= 1000) return `${Number((value / 1000).toPrecision(3))} kHz`;
  if (unit === "s" && size > 0 && size < 1) return shown(1000 * value, "ms");
  if (unit === "m" && size > 0 && size < 0.1) return shown(1000 * value, "mm");
  const decimals = unit === "dB" ? 1 : unit === "°" || size >= 100 ? 0 : null;
  const number = Number(decimals === null ? value.toPrecision(3) : value.toFixed(decimals));
  const space = unit && unit !== "°" ? " " : "";
  return `${String(number).replace("-", "−")}${space}${unit}`;
}

// The reverse of `shown`. NaN if it is no number.
export function typed(text, unit) {
  if (unit === "dB" && text.trim() === "off") return SILENCE_DB;
  const number = parseFloat(text.replace("−", "-").replace(",", "."));
  if (unit === "Hz" && /k/i.test(text)) return 1000 * number;
  return ["s", "m"].includes(unit) && text.includes(`m${unit}`) ? number / 1000 : number;
}

// Notes, counts and the like are declared with whole ends, no unit and no smoothing.
export function isCount(control) {
  const { minimum, maximum, name, smoothing_s } = control;
  const whole = [minimum, maximum, control.default].every(Number.isInteger);
  const span = maximum - minimum;
  return whole && !smoothing_s && !nameAndUnit(name)[1] && span > 4 && span <= 256;
}

function warpFor({ name, minimum, maximum, default: usual }) {
  // As on a mixer's fader, the quiet end is cramped.
  if (name.endsWith("_db") && maximum - minimum > 90) {
    return [(value) => 2 ** (value / 40), (warped) => 40 * Math.log2(warped)];
  }
  if (minimum > 0 && maximum / minimum >= 30) return [Math.log, Math.exp];
  const largest = Math.max(-minimum, maximum);
  const isFine = usual > 0 && usual < largest / 12 && !name.endsWith("_db");
  // A range of thousands around zero is a limit, and what is played lies near the middle.
  const isVast = minimum <= 0 && largest >= 1000;
  if (!isFine && !isVast) return [(value) => value, (warped) => warped];
  // Straight up to the knee, and like a logarithm beyond it.
  const knee = isFine ? usual / 2 : 0.1;
  return [(value) => Math.asinh(value / knee), (warped) => knee * Math.sinh(warped)];
}

// Between a value and its share of the knob's turn.
export function taper(control) {
  const [warp, unwarp] = warpFor(control);
  const [low, high] = [warp(control.minimum), warp(control.maximum)];
  return {
    shareOf: (value) => clamp((warp(value) - low) / (high - low || 1)),
    valueAt(share) {
      const value = unwarp(low + clamp(share) * (high - low));
      const rounded = isCount(control) ? Math.round(value) : Number(value.toPrecision(5));
      return clamp(Math.abs(rounded) < 1e-12 ? 0 : rounded, control.minimum, control.maximum);
    },
  };
}
