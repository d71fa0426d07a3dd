// Starts every part of the page, and connects it to the engine.

import { startHeader } from "./header.js";
import { scopes } from "./shared/dom.js";
import { startFiles } from "./files.js";
import { startKeyboard } from "./keyboard.js";
import { ALWAYS, connect, onTopic } from "./shared/connection.js";
import { startListening } from "./listen.js";
import { startMessages } from "./messages.js";
import { showMeters } from "./meters.js";
import { startOutput } from "./output.js";
import { showNodeCards } from "./node_cards.js";
import { startSettings } from "./settings.js";
import { showViews, startTabs } from "./tabs.js";

const newScope = scopes();

startKeyboard();
startHeader();
startMessages();
startFiles();
startSettings();
startOutput();
startListening();
startTabs();
onTopic("patch", ALWAYS, (patch) => {
  const scope = newScope();
  showNodeCards(patch, scope);
  showMeters(patch, scope);
  showViews(patch);
});
connect();
