// The output's card: the device, the spectrogram and the engine's load.

import { byId, setText } from "./shared/dom.js";
import { ALWAYS, onFrame, onTopic } from "./shared/connection.js";
import { spectrogram } from "./spectrogram.js";

export function startOutput() {
  byId("spectrogram").append(spectrogram());
  onTopic("desk", ALWAYS, ({ backend, device, rate_hz }) => {
    setText(byId("device"), `${backend === "none" ? device : backend} · ${rate_hz / 1000} kHz`);
  });
  let [highestLoad, shownAtS, limitedS] = [0, -1, null];
  onFrame(ALWAYS, (frame) => {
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
