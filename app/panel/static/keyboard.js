// Runs the on-screen keyboard. The computer's keys count by position, so any layout plays the same.

import { byId, clamp, el, refill, setText } from "./shared/dom.js";
import { onShortcut } from "./shared/gestures.js";
import { ALWAYS, onTopic, send, topics } from "./shared/connection.js";

const ROW = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`).concat("Semicolon");
const OCTAVE_STEPS = { KeyZ: -12, KeyX: 12 };
const BLACK = [1, 3, 6, 8, 10];
const NAMES = ["C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B"];
const [MIN_KEY, MAX_KEY] = [36, 96];
const [MIN_TOUCH_VELOCITY, MAX_VELOCITY] = [45, 127];

// Maps whatever holds a note down (a computer key, a finger or the mouse) to that note's number.
const held = new Map();
const keys = new Map();
let [rowStart, velocity] = [60, 100];

const noteName = (key) => `${NAMES[key % 12]}${Math.floor(key / 12) - 1}`;

// Starts the MIDI note `key` for `holder`, and ends any other that the holder had.
export function hold(holder, key, struck = velocity) {
  if (held.get(holder) === key) return;
  release(holder);
  held.set(holder, key);
  send("client.note", { key, velocity: struck });
}

// Ends the note that `holder` holds, unless something else holds it too.
export function release(holder) {
  const key = held.get(holder);
  if (held.delete(holder) && ![...held.values()].includes(key)) {
    send("client.note", { key, velocity: 0 });
  }
}

// Moves the notes that the computer's keys play by `step` semitones, and relabels the piano.
function moveRow(step) {
  rowStart = clamp(rowStart + step, MIN_KEY, MAX_KEY - 12);
  setText(byId("octave"), noteName(rowStart));
  for (const [key, element] of keys) {
    const letter = ROW[key - rowStart]?.replace("Key", "").replace("Semicolon", ";");
    setText(element.firstChild, letter ?? "");
  }
}

// Returns the piano's keys, which the mouse or a finger can play.
function piano() {
  const board = el("div.piano.draggable", { role: "group", "aria-label": "Keyboard" });
  let whites = 0;
  for (let key = MIN_KEY; key <= MAX_KEY; key++) {
    const isBlack = BLACK.includes(key % 12);
    const element = el(
      `div.key.${isBlack ? "black" : "white"}`,
      { role: "button", "aria-label": noteName(key), "data-key": key, "--place": whites },
      el("kbd"),
      key % 12 === 0 && el("small", {}, noteName(key)),
    );
    whites += !isBlack;
    keys.set(key, element);
  }
  board.style.setProperty("--whites", whites);
  board.append(...keys.values());
  const touch = (event) => {
    const element = document.elementFromPoint(event.x, event.y)?.closest(".key");
    if (!element) return release(event.pointerId);
    // Towards its front a key is struck harder.
    const box = element.getBoundingClientRect();
    const depth = clamp((event.y - box.top) / box.height);
    const struck = Math.round(MIN_TOUCH_VELOCITY + (MAX_VELOCITY - MIN_TOUCH_VELOCITY) * depth);
    hold(event.pointerId, Number(element.dataset.key), struck);
  };
  board.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    board.setPointerCapture(event.pointerId);
    touch(event);
  });
  board.addEventListener("pointermove", (e) => board.hasPointerCapture(e.pointerId) && touch(e));
  board.addEventListener("lostpointercapture", (event) => release(event.pointerId));
  return board;
}

// Returns the octave, velocity and "All notes off" controls beside the piano.
function sidePanel() {
  const shift = (step, label, text) =>
    el("button", { "aria-label": label, onclick: () => moveRow(step) }, text);
  const oninput = (event) => (velocity = Number(event.target.value));
  return el(
    "div.side",
    {},
    el(
      "div.row",
      {},
      shift(-12, "Octave down", "Z"),
      el("output", { id: "octave" }),
      shift(12, "Octave up", "X"),
    ),
    el("input", {
      type: "range",
      min: 1,
      max: 127,
      value: velocity,
      "aria-label": "Velocity",
      title: "Velocity",
      oninput,
    }),
    el("button", { onclick: () => send("common.panic") }, "All notes off"),
  );
}

// Builds the keyboard, connects the computer's keys, and shows it for patches that take notes.
export function startKeyboard() {
  const footer = byId("keyboard");
  refill(footer, sidePanel(), piano());
  moveRow(0);
  onTopic("patch", ALWAYS, (patch) => (footer.hidden = !patch.has_keys));
  onTopic("notes", ALWAYS, (notes) => {
    for (const [key, element] of keys) element.setAttribute("aria-pressed", notes.includes(key));
  });
  onShortcut(ALWAYS, (event) => {
    const place = ROW.indexOf(event.code);
    if (!topics.patch?.has_keys) return;
    if (place < 0 && !OCTAVE_STEPS[event.code]) return;
    event.preventDefault(); // or a menu that has the focus would jump to that letter
    if (event.repeat) return;
    if (place < 0) moveRow(OCTAVE_STEPS[event.code]);
    else hold(event.code, rowStart + place);
  });
  const releaseAll = () => [...held.keys()].forEach(release);
  // macOS reports no key that is lifted while Command is down.
  addEventListener("keyup", (event) => (event.key === "Meta" ? releaseAll() : release(event.code)));
  addEventListener("blur", releaseAll);
}
