// Plays the engine's headphone output in the browser.

import { byId, bytesOf, press } from "./shared/dom.js";
import { ALWAYS, onFrame, onTopic, publish, send, topics } from "./shared/connection.js";

// Sound is queued this far ahead, and further after each gap. A lead past the maximum is cut.
const [FIRST_LEAD_S, LEAD_STEP_S, MAX_LEAD_S] = [0.07, 0.03, 0.5];
const FULL_SCALE = 32767;

let context = null;
let [nextFrame, leadS] = [0, FIRST_LEAD_S];
let userHasChosen = false;

// Queues a chunk of base64 16-bit stereo samples to play straight after the last one.
function play(sound) {
  const samples = new Int16Array(bytesOf(sound).buffer);
  const [frames, rate] = [samples.length / 2, context.sampleRate];
  const aheadS = nextFrame / rate - context.currentTime;
  if (aheadS > MAX_LEAD_S + leadS) return;
  if (aheadS < 0) {
    if (nextFrame) leadS = Math.min(leadS + LEAD_STEP_S, MAX_LEAD_S);
    nextFrame = Math.round((context.currentTime + leadS) * rate);
  }
  const buffer = new AudioBuffer({ numberOfChannels: 2, length: frames, sampleRate: rate });
  for (const channel of [0, 1]) {
    const ear = buffer.getChannelData(channel);
    for (let i = 0; i < frames; i++) ear[i] = samples[2 * i + channel] / FULL_SCALE;
  }
  const source = new AudioBufferSourceNode(context, { buffer });
  source.connect(context.destination);
  source.start(nextFrame / rate);
  nextFrame += frames;
  topics.listeningLagS = nextFrame / rate - context.currentTime;
}

// Turns playing in the browser on or off.
function listen(listening) {
  context?.close();
  // At the engine's own rate the pieces join exactly, and the browser resamples the whole.
  context = listening ? new AudioContext({ sampleRate: topics.common.rate_hz }) : null;
  [nextFrame, leadS] = [0, FIRST_LEAD_S];
  topics.listeningLagS = 0;
  send("client.listen", { listening });
  press(byId("listen"), listening);
  publish("isListening", listening);
}

// Connects the "Listen here" button. With no sound device, the first click or key turns it on.
export function startListening() {
  const button = byId("listen");
  button.addEventListener("click", () => {
    userHasChosen = true;
    listen(!context);
  });
  // A browser lets a page sound only once it has been touched.
  for (const gesture of ["pointerup", "keydown"]) {
    addEventListener(gesture, (event) => {
      const isOnlyOutput = topics.common?.backend === "none";
      if (context?.state === "suspended") context.resume();
      if (isOnlyOutput && !context && !userHasChosen && event.target !== button) listen(true);
    });
  }
  onTopic("connection", ALWAYS, (state) => state === "open" && context && listen(true));
  onTopic(
    "common",
    ALWAYS,
    ({ rate_hz }) => context && context.sampleRate !== rate_hz && listen(true),
  );
  onFrame(ALWAYS, ({ sound }) => sound && context?.state === "running" && play(sound));
}
