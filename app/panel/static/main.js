import { startDesk } from "./desk.js";
import { scopes } from "./dom.js";
import { startKeyboard } from "./keyboard.js";
import { connect, onTopic } from "./link.js";
import { startListening } from "./listen.js";
import { showMeters, startOutput } from "./output.js";
import { showRack } from "./rack.js";
import { startSettings } from "./settings.js";
import { showViews, startTabs } from "./tabs.js";

const newScope = scopes();

startKeyboard();
startDesk();
startSettings();
startOutput();
startListening();
startTabs();
onTopic("patch", (patch) => {
  const scope = newScope();
  showRack(patch, scope);
  showMeters(patch, scope);
  showViews(patch);
});
connect();
