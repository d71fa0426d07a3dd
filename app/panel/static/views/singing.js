// Shows a prompter that follows the singer, the next vowel keys, and the lyrics' editor.

import { el, hint, pane, refill, setText } from "../shared/dom.js";
import { onShortcut } from "../shared/gestures.js";
import { hold, release } from "../keyboard.js";
import { ask, onTopic, values } from "../shared/connection.js";
import { rebuild } from "../settings.js";

export const title = "Sing";

const VOWELS = [..."aiueon"];
const [LINES_BEFORE, LINES_SHOWN, MAX_READINGS, NEXT_VOWELS] = [1, 4, 300, 8];
const READ_AFTER_MS = 400;
// Holds the lyrics being typed, so that they outlast a change of view or of patch.
let draft = null;

// Returns a line of lyrics with a vowel under each mora, marking the mora at index `place`.
function lineOf({ number, start, morae, vowels }, place) {
  const mora = (text, i) =>
    el(
      `ruby${start + i < place ? ".sung" : ""}`,
      { "aria-current": start + i === place && "true" },
      text,
      el("rt", {}, vowels[i]),
    );
  return el("p.lyric", { lang: "ja" }, el("small", {}, number), morae.map(mora));
}

// Returns a button for each vowel key, and makes the digits 1 to 6 play them too.
function vowelKeys({ follower }, scope) {
  const keyOf = (vowel) => Math.round(values[`${follower}.key_${vowel}`]);
  const buttons = VOWELS.map((vowel, i) => {
    const [down, up] = [() => hold(vowel, keyOf(vowel)), () => release(vowel)];
    scope.addEventListener("abort", up);
    const attributes = {
      "aria-label": `Vowel ${vowel}`,
      "aria-keyshortcuts": i + 1,
      onpointerdown: down,
      onpointerup: up,
      onpointerleave: up,
      onkeydown: (event) => ["Enter", " "].includes(event.key) && down(),
      onkeyup: up,
      onblur: up,
    };
    return el("button.vowel.draggable", attributes, vowel, el("kbd", {}, i + 1));
  });
  onShortcut(scope, ({ code }) => {
    const vowel = VOWELS.find((_, i) => code === `Digit${i + 1}`);
    if (vowel) hold(code, keyOf(vowel));
  });
  return buttons;
}

// Returns the pane with the lines being sung, the vowel keys and the vowels that come next.
function prompter(layout, scope) {
  const { lines } = layout;
  const vowels = lines.map((line) => line.vowels).join("");
  const [shown, next] = [
    el("div.well.prompter"),
    el("output.next", { "aria-label": "Next vowels", "aria-live": "off" }),
  ];
  const keys = vowelKeys(layout, scope);
  onTopic("singing", scope, ({ place }) => {
    const here = lines.findLastIndex((line) => line.start <= place);
    const first = Math.max(Math.min(here - LINES_BEFORE, lines.length - LINES_SHOWN), 0);
    refill(
      shown,
      lines.slice(first, first + LINES_SHOWN).map((line) => lineOf(line, place)),
    );
    const current = shown.querySelector("[aria-current]");
    if (current) shown.scrollTop = current.offsetTop - shown.clientHeight / 2;
    const coming = [...vowels.slice(place + 1, place + 1 + NEXT_VOWELS)];
    setText(next, coming.join(" ") || "the end");
    keys.forEach((key, i) => key.classList.toggle("due", VOWELS[i] === coming[0]));
  });
  return pane(
    "Now singing",
    shown,
    el("div.row", {}, el("div.vowels", {}, keys), el("div", {}, el("h3", {}, "Next"), next)),
  );
}

// Returns the pane in which lyrics are typed, their readings previewed, and the result registered.
function editor({ text, lines, editable }, scope) {
  const entry = el("textarea", {
    id: "lyrics",
    "aria-label": "Lyrics",
    spellcheck: "false",
    readonly: !editable,
  });
  entry.value = editable ? (draft ?? text) : text;
  const readings = el("div.well.readings", {
    role: "region",
    "aria-label": "Readings",
    tabindex: 0,
  });
  const showReadings = ({ result, error }) =>
    refill(
      readings,
      error
        ? el("p.alarm", {}, error)
        : result.slice(0, MAX_READINGS).map((line) => lineOf(line, -1)),
    );
  const read = async () => showReadings(await ask("singing.read", { text: entry.value }));
  let timer = null;
  entry.addEventListener("input", () => {
    draft = entry.value;
    clearTimeout(timer);
    timer = setTimeout(read, READ_AFTER_MS);
  });
  scope.addEventListener("abort", () => clearTimeout(timer));
  if (entry.value === text) showReadings({ result: lines });
  else read();
  const register = async () => {
    const sent = entry.value;
    if ((await rebuild("singing.register", { text: sent })) && draft === sent) draft = null;
  };
  const action = editable
    ? [
        el("button.primary", { id: "register", onclick: register }, "Register"),
        hint("To correct a reading: 今日《きょう》"),
      ]
    : hint("This patch has no setting named lyrics.");
  return pane(
    "Lyrics and readings",
    el("div.pair", {}, entry, readings),
    el("div.row", {}, action),
  );
}

// Returns the view's elements: the prompter and the editor.
export const show = (layout, scope) => [prompter(layout, scope), editor(layout, scope)];
