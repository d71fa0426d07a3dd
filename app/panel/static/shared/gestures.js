// Handles drags, arrow keys and keyboard shortcuts for all parts of the page.

// Calls `start`, `move` and `end` as the pointer drags on an element. The first two get the
// position, as fractions of the element's width and height, and the event.
export function onDrag(element, { start, move, end }) {
  const place = (event) => {
    const box = element.getBoundingClientRect();
    return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
  };
  element.classList.add("draggable");
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    start?.(place(event), event);
    element.setPointerCapture(event.pointerId);
    move?.(place(event), event);
  });
  element.addEventListener("pointermove", (event) => {
    if (element.hasPointerCapture(event.pointerId)) move?.(place(event), event);
  });
  element.addEventListener("lostpointercapture", (event) => end?.(event));
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

// Makes an element focusable and calls `step` for each arrow key, with -1, 0 or 1 for right and for
// up. It is the keyboard's equivalent of a drag.
export function onArrows(element, step) {
  element.tabIndex = 0;
  element.setAttribute("role", "application"); // so that a screen reader passes the keys on
  element.addEventListener("keydown", (event) => {
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    step(...ARROWS[event.key]);
  });
}

// Returns whether a key is for a text field or has a modifier, and so is no shortcut of the
// panel's.
function isTyping(event) {
  const textual = "textarea, input:not([type=radio], [type=checkbox], [type=range], [type=file])";
  return event.ctrlKey || event.metaKey || event.altKey || event.target.matches?.(textual);
}

// Calls `listener` for each key pressed anywhere in the page, except while the user is typing.
export function onShortcut(scope, listener) {
  addEventListener("keydown", (event) => isTyping(event) || listener(event), { signal: scope });
}
