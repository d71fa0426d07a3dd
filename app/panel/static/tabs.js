// The views that fit the patch, one at a time.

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

// Each has a `title`, and `show(layout, scope)` to give its elements.
// A patch opens with the view of its own name, or else the first that fits.
const VIEWS = { walking, riding, singing, objects, binaural, signal, ears, listening };
const newScope = scopes();
let [current, fitting, shownTitle] = [null, [], null];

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
  refill(byId("tabs"), (patch.lent_to ? [name] : fitting).map(tab));
  byId("view").className = `card ${name}`;
  byId("view").setAttribute("aria-label", VIEWS[name].title);
  byId("rack").hidden = Boolean(patch.lent_to || VIEWS[name].standsAlone);
  refill(byId("view"), VIEWS[name].show(patch.views[name] ?? null, newScope()));
}

export function showViews(patch) {
  if (patch.lent_to) return open(patch.lent_to);
  fitting = Object.keys(VIEWS).filter((name) => name === "signal" || patch.views[name]);
  const { title } = topics.stage;
  const wanted = title === shownTitle ? current : title;
  shownTitle = title;
  open(fitting.includes(wanted) ? wanted : fitting[0]);
}

export function startTabs() {
  byId("tabs").addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step || topics.patch.lent_to) return;
    open(fitting.at((fitting.indexOf(current) + step) % fitting.length));
    byId(`tab ${current}`).focus();
  });
}
