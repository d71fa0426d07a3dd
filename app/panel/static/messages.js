// Shows the status banner, the engine's log messages, and errors.

import { byId, el, refill, setText } from "./shared/dom.js";
import { ALWAYS, onProblem, onTopic, topics } from "./shared/connection.js";

const PROBLEM_MS = 8000;

const UNCONNECTED = {
  connecting: "Connecting…",
  lost: "Treadle has stopped. This page returns when it plays again.",
  refused: "The token has changed. Open the address that Treadle printed.",
};
const UNHEARD = "There is no sound device. Click or press a key to listen in this browser.";

// Returns the banner's text for the connection, MIDI learn or a missing device, or "" for none.
function bannerText() {
  if (topics.connection !== "open") return UNCONNECTED[topics.connection];
  if (topics.common.learning.length)
    return `Move a knob or fader for ${topics.common.learning[0]}.`;
  if (topics.isLearning) return "Choose the control that a MIDI knob, fader or pad should move.";
  const isUnheard = topics.common.backend === "none" && topics.isListening === undefined;
  return isUnheard ? UNHEARD : "";
}

// Keeps the banner, the Messages card and the error box up to date.
export function startMessages() {
  for (const topic of ["connection", "common", "isLearning", "isListening"]) {
    onTopic(topic, ALWAYS, () => setText(byId("banner"), bannerText()));
  }
  onTopic("connection", ALWAYS, (state) =>
    document.body.classList.toggle("offline", state !== "open"),
  );
  onTopic("messages", ALWAYS, ({ latest }) => {
    byId("messages-card").hidden = !latest.length;
    refill(byId("messages"), latest.map((text) => el("li", {}, text)).reverse());
  });
  let timer = null;
  onProblem((problem) => {
    setText(byId("problem"), problem[0].toUpperCase() + problem.slice(1));
    clearTimeout(timer);
    timer = setTimeout(() => setText(byId("problem"), ""), PROBLEM_MS);
  });
}
