// Keeps the WebSocket to the engine: it stores what arrives, notifies listeners and sends requests.

const RETRY_MS = 500;
const MAX_MESSAGE_BYTES = 2 ** 20;
export const token = new URLSearchParams(location.search).get("token") ?? "";

// Holds the latest state of each topic, such as "patch". `values` holds each parameter's value.
export const topics = { connection: "connecting" };
export const values = {};

const events = new EventTarget();
const waiting = new Map();
let socket = null;
let lastId = 0;

const emit = (kind, detail) => events.dispatchEvent(new CustomEvent(kind, { detail }));

// A `scope` is an AbortSignal. It ends the subscription when its part of the page is rebuilt.
export const ALWAYS = new AbortController().signal;

function subscribe(kind, scope, listener) {
  events.addEventListener(kind, (event) => listener(event.detail), { signal: scope });
}

// Calls `listener` with a topic's state now, if it has one, and whenever that changes.
export function onTopic(name, scope, listener) {
  subscribe(`topic ${name}`, scope, listener);
  if (topics[name] != null) listener(topics[name]);
}

// Calls `listener` with a parameter's value now, if it is known, and whenever that changes.
export function onValue(name, scope, listener) {
  subscribe(`value ${name}`, scope, listener);
  if (values[name] != null) listener(values[name]);
}

// Calls `listener` with each frame of meters and other passing data, some thirty times a second.
export const onFrame = (scope, listener) => subscribe("frame", scope, listener);
// Calls `listener` with the text of each error that the user should see.
export const onProblem = (listener) => subscribe("problem", ALWAYS, listener);

// Calls `listener` with one view's part of each frame that has such a part.
export function onViewFrame(view, scope, listener) {
  onFrame(scope, (frame) => frame.views[view] && listener(frame.views[view]));
}

// Sets a topic from within the page, and notifies its listeners.
export function publish(name, value) {
  topics[name] = value;
  emit(`topic ${name}`, value);
}

// Sends a message as JSON. Returns the reason if it cannot be sent.
function post(message) {
  if (socket?.readyState !== WebSocket.OPEN) return "Treadle is not connected.";
  const text = JSON.stringify(message);
  if (new Blob([text]).size >= MAX_MESSAGE_BYTES) return "That is too large to send.";
  socket.send(text);
}

// Calls a command on the server without waiting for a reply.
export function send(name, withArguments = {}) {
  post({ do: name, with: withArguments });
}

// Calls a command on the server, and resolves to its reply: {result} or {error}.
export function ask(name, withArguments = {}) {
  const id = ++lastId;
  const error = post({ do: name, with: withArguments, id });
  return new Promise((resolve) => (error ? resolve({ error }) : waiting.set(id, resolve)));
}

// Calls a command on the server, shows any error, and resolves to whether it worked.
export async function attempt(name, withArguments) {
  const { error } = await ask(name, withArguments);
  if (error) showProblem(error);
  return !error;
}

// Shows an error message to the user.
export const showProblem = (problem) => emit("problem", problem);
// Sets a parameter or fires a trigger in the engine.
export const set = (name, value) => send("common.set", { name, value });

// Stores an update from the server, notifies the listeners and settles the waiting requests.
function receive(message) {
  const changed = message.topics ?? {};
  if (changed.patch) for (const name of Object.keys(values)) delete values[name];
  Object.assign(values, message.values);
  Object.assign(topics, changed);
  if (changed.patch && topics.connection !== "open") publish("connection", "open");
  for (const [name, value] of Object.entries(changed)) if (value) emit(`topic ${name}`, value);
  for (const [name, value] of Object.entries(message.values ?? {})) emit(`value ${name}`, value);
  for (const frame of message.frames) emit("frame", frame);
  for (const reply of message.replies) {
    if (reply.id === null) showProblem(reply.error);
    waiting.get(reply.id)?.(reply);
    waiting.delete(reply.id);
  }
}

// Resolves to whether the server runs but refuses this page's token.
async function isRefused() {
  try {
    return (await fetch(location.href, { method: "HEAD" })).status === 403;
  } catch {
    return false;
  }
}

// Opens the WebSocket, and opens it again whenever it closes.
export function connect() {
  socket = new WebSocket(`ws://${location.host}/socket?token=${token}`);
  socket.onmessage = (event) => {
    send("client.seen");
    receive(JSON.parse(event.data));
  };
  socket.onclose = async () => {
    for (const resolve of waiting.values()) resolve({ error: "Treadle is not connected." });
    waiting.clear();
    if (topics.connection === "open") publish("connection", "lost");
    if (await isRefused()) publish("connection", "refused");
    setTimeout(connect, RETRY_MS);
  };
}
