// The header's buttons: presets, MIDI learn, record and mute.

import { byId, el, options, press, refill, setText } from "./shared/dom.js";
import { onShortcut } from "./shared/gestures.js";
import { ALWAYS, attempt, onFrame, onTopic, publish, send, topics } from "./shared/connection.js";

// Someone who is startled hits Mute more than once.
const HASTE_MS = 600;

function startPresets() {
  const [menu, dialog, name] = ["preset", "store-dialog", "preset-name"].map(byId);
  let latest = "";
  onTopic("desk", ALWAYS, ({ presets, preset }) => {
    const prompt = el("option", { value: "" }, presets.length ? "choose…" : "none stored");
    refill(menu, prompt, options(presets, String));
    menu.value = preset;
    latest = preset || (presets.includes(latest) ? latest : "");
  });
  menu.addEventListener(
    "change",
    () => menu.value && attempt("desk.load_preset", { name: menu.value }),
  );
  onTopic("patch", ALWAYS, ({ lent_to }) => {
    for (const id of ["preset", "store", "learn"]) byId(id).disabled = Boolean(lent_to);
  });
  const offerDelete = () =>
    (byId("delete-preset").hidden = !topics.desk.presets.includes(name.value));
  name.addEventListener("input", offerDelete);
  byId("store").addEventListener("click", () => {
    [name.value, dialog.returnValue] = [menu.value || latest, ""];
    offerDelete();
    dialog.showModal();
  });
  dialog.addEventListener("close", () => {
    if (dialog.returnValue) attempt(`desk.${dialog.returnValue}_preset`, { name: name.value });
  });
}

function startMute() {
  const button = byId("mute");
  let mutedAtMs = -Infinity;
  const toggle = ({ timeStamp }) => {
    const muted = !topics.desk?.muted || timeStamp - mutedAtMs < HASTE_MS;
    if (muted) mutedAtMs = timeStamp;
    send("desk.mute", { muted });
  };
  button.addEventListener("click", toggle);
  onShortcut(ALWAYS, (event) => {
    // By its place too: a layout may have no M, or have it among the keys that play notes.
    const isM = event.key?.toLowerCase() === "m" || event.code === "KeyM";
    if (!isM || event.defaultPrevented) return;
    event.preventDefault();
    if (!event.repeat) toggle(event);
  });
  onTopic("desk", ALWAYS, ({ muted }) => {
    press(button, muted);
    document.body.classList.toggle("muted", muted);
  });
}

function asClock(seconds) {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

function startRecord() {
  const button = byId("record");
  const toggle = () => send("desk.record", { recording: !topics.desk.recording });
  button.addEventListener("click", toggle);
  onTopic("desk", ALWAYS, ({ recording }) => press(button, Boolean(recording)));
  onFrame(ALWAYS, ({ recorded_s }) => {
    const { recording, recording_failed } = topics.desk;
    const state = recording_failed ? "Failed at" : "Recording";
    setText(button.lastChild, recording ? `${state} ${asClock(recorded_s)}` : "Record");
  });
}

function startLearn() {
  const button = byId("learn");
  button.addEventListener("click", () => {
    publish("isLearning", !topics.isLearning);
    press(button, topics.isLearning);
    if (!topics.isLearning) attempt("desk.learn", { name: null });
  });
}

export function startDesk() {
  startPresets();
  startLearn();
  startRecord();
  startMute();
}
