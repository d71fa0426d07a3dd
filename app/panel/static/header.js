// Runs the header's buttons: presets, MIDI learn, record and mute.

import { byId, el, options, press, refill, setText } from "./shared/dom.js";
import { onShortcut } from "./shared/gestures.js";
import { ALWAYS, attempt, onFrame, onTopic, publish, send, topics } from "./shared/connection.js";

// A second press within this time does not unmute: someone who is startled hits Mute repeatedly.
const UNMUTE_GUARD_MS = 600;

// Connects the presets menu, and the dialog that stores and deletes presets.
function startPresets() {
  const [menu, dialog, name] = ["preset", "store-dialog", "preset-name"].map(byId);
  let latest = "";
  onTopic("common", ALWAYS, ({ presets, preset }) => {
    const prompt = el("option", { value: "" }, presets.length ? "choose…" : "none stored");
    refill(menu, prompt, options(presets, String));
    menu.value = preset;
    latest = preset || (presets.includes(latest) ? latest : "");
  });
  menu.addEventListener(
    "change",
    () => menu.value && attempt("common.load_preset", { name: menu.value }),
  );
  onTopic("patch", ALWAYS, ({ overridden_by }) => {
    for (const id of ["preset", "store", "learn"]) byId(id).disabled = Boolean(overridden_by);
  });
  const offerDelete = () =>
    (byId("delete-preset").hidden = !topics.common.presets.includes(name.value));
  name.addEventListener("input", offerDelete);
  byId("store").addEventListener("click", () => {
    [name.value, dialog.returnValue] = [menu.value || latest, ""];
    offerDelete();
    dialog.showModal();
  });
  dialog.addEventListener("close", () => {
    if (dialog.returnValue) attempt(`common.${dialog.returnValue}_preset`, { name: name.value });
  });
}

// Connects the Mute button and its shortcut, the M key.
function startMute() {
  const button = byId("mute");
  let mutedAtMs = -Infinity;
  const toggle = ({ timeStamp }) => {
    const muted = !topics.common?.muted || timeStamp - mutedAtMs < UNMUTE_GUARD_MS;
    if (muted) mutedAtMs = timeStamp;
    send("common.mute", { muted });
  };
  button.addEventListener("click", toggle);
  onShortcut(ALWAYS, (event) => {
    // The key's position counts too: a layout may have no M, or have it among the note keys.
    const isM = event.key?.toLowerCase() === "m" || event.code === "KeyM";
    if (!isM || event.defaultPrevented) return;
    event.preventDefault();
    if (!event.repeat) toggle(event);
  });
  onTopic("common", ALWAYS, ({ muted }) => {
    press(button, muted);
    document.body.classList.toggle("muted", muted);
  });
}

// Formats a duration as minutes and seconds, such as "1:05".
function asClock(seconds) {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

// Connects the Record button, which also shows the time recorded.
function startRecord() {
  const button = byId("record");
  const toggle = () => send("common.record", { recording: !topics.common.recording });
  button.addEventListener("click", toggle);
  onTopic("common", ALWAYS, ({ recording }) => press(button, Boolean(recording)));
  onFrame(ALWAYS, ({ recorded_s }) => {
    const { recording, recording_failed } = topics.common;
    const state = recording_failed ? "Failed at" : "Recording";
    setText(button.lastChild, recording ? `${state} ${asClock(recorded_s)}` : "Record");
  });
}

// Connects the button that turns MIDI learn on and off.
function startLearn() {
  const button = byId("learn");
  button.addEventListener("click", () => {
    publish("isLearning", !topics.isLearning);
    press(button, topics.isLearning);
    if (!topics.isLearning) attempt("common.learn", { name: null });
  });
}

// Connects all of the header's buttons.
export function startHeader() {
  startPresets();
  startLearn();
  startRecord();
  startMute();
}
