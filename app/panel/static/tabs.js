// Shows a tab for each view that fits the patch, and the chosen view.

import { byId, el, refill, scopes } from "./shared/dom.js";
import { topics } from "./shared/connection.js";
import * as binaural from "./views/binaural.js";
import * as ears from "./views/ears.js";
import * as listening from "./views/listening.js";
import * as objects from "./views/objects.js";
import * as riding from "./views/riding.js";
import * as signal from "./views/signal.js";
import * as singing from "./views/singing.js";
import * as walking from "./views/walking.js";

// Each view exports a `title`, and `show(layout, scope)`, which returns its elements. It may export
// `standsAlone`, to hide the nodes' cards, and `isSideBySide`, for two equal columns.
const VIEWS = { walking, riding, singing, objects, binaural, signal, ears, listening };
const newScope = scopes();
let [current, fitting, shownTitle] = [null, [], null];

// Shows the named view and marks its tab.
function open(name) {
  current = name;
  const { patch } = topics;
  const tab = (each) =>
    el(
      "button",
      {
        id: `tab ${each}`,
        role: "tab",
        "aria-selected": String(each === name),
        "aria-controls": "view",
        tabindex: each === name ? 0 : -1,
        onclick: () => open(each),
      },
      VIEWS[each].title,
    );
  refill(byId("tabs"), (patch.overridden_by ? [name] : fitting).map(tab));
  byId("view").className = `card ${name}`;
  byId("view").classList.toggle("side-by-side", Boolean(VIEWS[name].isSideBySide));
  byId("view").setAttribute("aria-label", VIEWS[name].title);
  byId("node-cards").hidden = Boolean(patch.overridden_by || VIEWS[name].standsAlone);
  refill(byId("view"), VIEWS[name].show(patch.views[name] ?? null, newScope()));
}

// Rebuilds the tabs for a patch. A new patch opens with the view of its own name, or else the first
// that fits.
export function showViews(patch) {
  if (patch.overridden_by) return open(patch.overridden_by);
  fitting = Object.keys(VIEWS).filter((name) => name === "signal" || patch.views[name]);
  const { title } = topics.selector;
  const wanted = title === shownTitle ? current : title;
  shownTitle = title;
  open(fitting.includes(wanted) ? wanted : fitting[0]);
}

// Lets the left and right arrow keys move between the tabs.
export function startTabs() {
  byId("tabs").addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step || topics.patch.overridden_by) return;
    open(fitting.at((fitting.indexOf(current) + step) % fitting.length));
    byId(`tab ${current}`).focus();
  });
}
