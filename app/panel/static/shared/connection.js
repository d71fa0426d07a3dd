// The line to the engine: what it has told us, who wants to know, and our requests.

const RETRY_MS = 500;
const MAX_MESSAGE_BYTES = 2 ** 20;
export const token = new URLSearchParams(location.search).get("token") ?? "";

export const topics = { connection: "connecting" };
export const values = {};

const news = new EventTarget();
const waiting = new Map();
let socket = null;
let lastId = 0;

const tell = (kind, detail) => news.dispatchEvent(new CustomEvent(kind, { detail }));

// A `scope` is an AbortSignal. It ends the subscription when its part of the page is rebuilt.
export const ALWAYS = new AbortController().signal;

function subscribe(kind, scope, listener) {
  news.addEventListener(kind, (event) => listener(event.detail), { signal: scope });
}

export function onTopic(name, scope, listener) {
  subscribe(`topic ${name}`, scope, listener);
  if (topics[name] != null) listener(topics[name]);
}

export function onValue(name, scope, listener) {
  subscribe(`value ${name}`, scope, listener);
  if (values[name] != null) listener(values[name]);
}

export const onFrame = (scope, listener) => subscribe("frame", scope, listener);
export const onProblem = (listener) => subscribe("problem", ALWAYS, listener);

export function onViewFrame(view, scope, listener) {
  onFrame(scope, (frame) => frame.views[view] && listener(frame.views[view]));
}

export function publish(name, value) {
  topics[name] = value;
  tell(`topic ${name}`, value);
}

function post(message) {
  if (socket?.readyState !== WebSocket.OPEN) return "Treadle is not connected.";
  const text = JSON.stringify(message);
  if (new Blob([text]).size >= MAX_MESSAGE_BYTES) return "That is too large to send.";
  socket.send(text);
}

export function send(name, withArguments = {}) {
  post({ do: name, with: withArguments });
}

// Gives {result} or {error}.
export function ask(name, withArguments = {}) {
  const id = ++lastId;
  const error = post({ do: name, with: withArguments, id });
  return new Promise((resolve) => (error ? resolve({ error }) : waiting.set(id, resolve)));
}

// Shows the error itself, and says whether it worked.
export async function attempt(name, withArguments) {
  const { error } = await ask(name, withArguments);
  if (error) complain(error);
  return !error;
}

export const complain = (problem) => tell("problem", problem);
export const set = (name, value) => send("desk.set", { name, value });

function receive(message) {
  const changed = message.topics ?? {};
  if (changed.patch) for (const name of Object.keys(values)) delete values[name];
  Object.assign(values, message.values);
  Object.assign(topics, changed);
  if (changed.patch && topics.connection !== "open") publish("connection", "open");
  for (const [name, value] of Object.entries(changed)) if (value) tell(`topic ${name}`, value);
  for (const [name, value] of Object.entries(message.values ?? {})) tell(`value ${name}`, value);
  for (const frame of message.frames) tell("frame", frame);
  for (const reply of message.replies) {
    if (reply.id === null) complain(reply.error);
    waiting.get(reply.id)?.(reply);
    waiting.delete(reply.id);
  }
}

async function isRefused() {
  try {
    return (await fetch(location.href, { method: "HEAD" })).status === 403;
  } catch {
    return false;
  }
}

export function connect() {
  socket = new WebSocket(`ws://${location.host}/socket?token=${token}`);
  socket.onmessage = (event) => {
    send("page.seen");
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
