// Formats and parses a parameter's values in its unit, and maps its range onto a knob's sweep.

import { clamp, words } from "./dom.js";

// Maps the ending of a parameter's name to its unit. The first that fits counts.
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

// Splits a parameter's name into its label and its unit, as "gain_db" into ["gain", "dB"].
export function nameAndUnit(name) {
  const [ending, unit] = UNITS.find(([ending]) => name.endsWith(ending)) ?? [];
  const rest = ending ? name.slice(0, -ending.length) : name;
  return ending && !ONLY_SEEMS_A_UNIT.test(rest) ? [words(rest), unit] : [words(name), ""];
}

// Formats a value with its unit, rounded, and in kHz, ms or mm where that reads better.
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

// Parses text that the user typed into a value in `unit`, undoing `shown`. Returns NaN if it fails.
export function typed(text, unit) {
  if (unit === "dB" && text.trim() === "off") return SILENCE_DB;
  const number = parseFloat(text.replace("−", "-").replace(",", "."));
  if (unit === "Hz" && /k/i.test(text)) return 1000 * number;
  return ["s", "m"].includes(unit) && text.includes(`m${unit}`) ? number / 1000 : number;
}

// Returns whether a parameter takes only whole numbers, such as notes and counts. Those are
// declared with whole limits, no unit and no smoothing.
export function isCount(control) {
  const { minimum, maximum, name, smoothing_s } = control;
  const whole = [minimum, maximum, control.default].every(Number.isInteger);
  const span = maximum - minimum;
  return whole && !smoothing_s && !nameAndUnit(name)[1] && span > 4 && span <= 256;
}

// Returns the curve that spreads a parameter's range evenly along a knob, and its inverse.
function warpFor({ name, minimum, maximum, default: initial }) {
  // As on a mixer's fader, the quiet end is cramped.
  if (name.endsWith("_db") && maximum - minimum > 90) {
    return [(value) => 2 ** (value / 40), (warped) => 40 * Math.log2(warped)];
  }
  if (minimum > 0 && maximum / minimum >= 30) return [Math.log, Math.exp];
  const maxMagnitude = Math.max(-minimum, maximum);
  const isFine = initial > 0 && initial < maxMagnitude / 12 && !name.endsWith("_db");
  // A range of thousands around zero is a limit, and what is played lies near the middle.
  const isVast = minimum <= 0 && maxMagnitude >= 1000;
  if (!isFine && !isVast) return [(value) => value, (warped) => warped];
  // Straight up to the knee, and like a logarithm beyond it.
  const knee = isFine ? initial / 2 : 0.1;
  return [(value) => Math.asinh(value / knee), (warped) => knee * Math.sinh(warped)];
}

// Returns the functions that convert between a parameter's value and the fraction of a knob's
// sweep.
export function taper(control) {
  const [warp, unwarp] = warpFor(control);
  const [low, high] = [warp(control.minimum), warp(control.maximum)];
  return {
    fractionOf: (value) => clamp((warp(value) - low) / (high - low || 1)),
    valueAt(fraction) {
      const value = unwarp(low + clamp(fraction) * (high - low));
      const rounded = isCount(control) ? Math.round(value) : Number(value.toPrecision(5));
      return clamp(Math.abs(rounded) < 1e-12 ? 0 : rounded, control.minimum, control.maximum);
    },
  };
}
