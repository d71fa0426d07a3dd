// The header's buttons, and what the engine has to say.

import { byId, el, options, press, refill, setText } from "./dom.js";
import { isTyping } from "./keyboard.js";
import { attempt, fileAddress, onFrame, onProblem, onTopic, publish, send, topics } from "./link.js";

const PROBLEM_MS = 8000;
// Someone who is startled hits Mute more than once.
const HASTE_MS = 600;

function startPresets() {
  const [menu, dialog, name] = ["preset", "store-dialog", "preset-name"].map(byId);
  let latest = "";
  onTopic("desk", ({ presets, preset }) => {
    const prompt = el("option", { value: "" }, presets.length ? "choose…" : "none stored");
    refill(menu, prompt, options(presets, String));
    menu.value = preset;
    latest = preset || (presets.includes(latest) ? latest : "");
  });
  menu.addEventListener("change", () => menu.value && attempt("desk.load_preset", { name: menu.value }));
  onTopic("patch", ({ lent_to }) => {
    for (const id of ["preset", "store", "learn"]) byId(id).disabled = Boolean(lent_to);
  });
  const offerDelete = () => (byId("delete-preset").hidden = !topics.desk.presets.includes(name.value));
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

function startTransport() {
  const [mute, record, learn] = ["mute", "record", "learn"].map(byId);
  let mutedAtMs = -Infinity;
  const toggleMute = ({ timeStamp }) => {
    const muted = !topics.desk?.muted || timeStamp - mutedAtMs < HASTE_MS;
    if (muted) mutedAtMs = timeStamp;
    send("desk.mute", { muted });
  };
  mute.addEventListener("click", toggleMute);
  addEventListener("keydown", (event) => {
    // By its place too: a layout may have no M, or have it among the keys that play notes.
    const isM = event.key?.toLowerCase() === "m" || event.code === "KeyM";
    if (!isM || event.defaultPrevented || isTyping(event)) return;
    event.preventDefault();
    if (!event.repeat) toggleMute(event);
  });
  record.addEventListener("click", () => send("desk.record", { recording: !topics.desk.recording }));
  learn.addEventListener("click", () => {
    publish("isLearning", !topics.isLearning);
    press(learn, topics.isLearning);
    if (!topics.isLearning) attempt("desk.learn", { name: null });
  });
  onTopic("desk", ({ muted, recording }) => {
    press(mute, muted);
    press(record, Boolean(recording));
    document.body.classList.toggle("muted", muted);
  });
  onFrame(({ recorded_s }) => {
    const clock = `${Math.floor(recorded_s / 60)}:${String(Math.floor(recorded_s % 60)).padStart(2, 0)}`;
    const { recording, recording_failed } = topics.desk;
    setText(record.lastChild, recording ? `${recording_failed ? "Failed at" : "Recording"} ${clock}` : "Record");
  });
}

function bannerText() {
  if (topics.connection === "connecting") return "Connecting…";
  if (topics.connection === "lost") return "Treadle has stopped. This page returns when it plays again.";
  if (topics.connection === "refused") return "The token has changed. Open the address that Treadle printed.";
  if (topics.desk.learning.length) return `Move a knob or fader for ${topics.desk.learning[0]}.`;
  if (topics.isLearning) return "Choose the control that a MIDI knob, fader or pad should move.";
  const isUnheard = topics.desk.backend === "none" && topics.isListening === undefined;
  return isUnheard ? "There is no sound device. Click or press a key to listen in this browser." : "";
}

function startMessages() {
  for (const topic of ["connection", "desk", "isLearning", "isListening"]) {
    onTopic(topic, () => setText(byId("banner"), bannerText()));
  }
  onTopic("connection", (state) => document.body.classList.toggle("offline", state !== "open"));
  onTopic("messages", ({ latest }) => {
    byId("messages-card").hidden = !latest.length;
    refill(byId("messages"), latest.map((text) => el("li", {}, text)).reverse());
  });
  onTopic("files", ({ folder, names }) => {
    setText(byId("folder"), folder);
    const link = (name) => el("a", { id: `file ${name}`, href: fileAddress(name), download: name }, name);
    refill(byId("files"), names.map((name) => el("li", {}, link(name))));
  });
  let timer = null;
  onProblem((problem) => {
    setText(byId("problem"), problem[0].toUpperCase() + problem.slice(1));
    clearTimeout(timer);
    timer = setTimeout(() => setText(byId("problem"), ""), PROBLEM_MS);
  });
}

export function startDesk() {
  startPresets();
  startTransport();
  startMessages();
}
