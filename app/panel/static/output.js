// Runs the Output card: the device, the spectrogram and the engine's load.

import { byId, setText } from "./shared/dom.js";
import { ALWAYS, onFrame, onTopic } from "./shared/connection.js";
import { spectrogram } from "./spectrogram.js";

// Adds the spectrogram, and updates the load, xruns and limiter figures twice a second.
export function startOutput() {
  byId("spectrogram").append(spectrogram());
  onTopic("common", ALWAYS, ({ backend, device, rate_hz }) => {
    setText(byId("device"), `${backend === "none" ? device : backend} · ${rate_hz / 1000} kHz`);
  });
  let [peakLoad, shownAtS, limitedS] = [0, -1, null];
  onFrame(ALWAYS, (frame) => {
    peakLoad = Math.max(peakLoad, frame.load);
    if (Math.abs(frame.time_s - shownAtS) < 0.5) return;
    const isLimiting = limitedS !== null && frame.limited_s > limitedS;
    setText(byId("load"), `${Math.ceil(100 * peakLoad)}%`);
    setText(byId("xruns"), String(frame.xruns));
    setText(byId("limiter"), isLimiting ? "at work" : "idle");
    byId("load").classList.toggle("alarm", peakLoad > 0.8);
    byId("limiter").classList.toggle("alarm", isLimiting);
    [peakLoad, shownAtS, limitedS] = [0, frame.time_s, frame.limited_s];
  });
}
