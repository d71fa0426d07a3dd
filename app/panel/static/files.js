// The files in the panel's folder.

import { byId, el, refill, setText } from "./shared/dom.js";
import { ALWAYS, onTopic, token } from "./shared/connection.js";

export function fileLink(name, text = name, id = null) {
  const href = `files/${encodeURIComponent(name)}?token=${token}`;
  return el("a", { id, href, download: name }, text);
}

// Gives {result}, its name in the panel's folder, or {error}.
export async function upload(file) {
  try {
    const address = `clips?token=${token}&name=${encodeURIComponent(file.name)}`;
    const response = await fetch(address, { method: "POST", body: file });
    return { [response.ok ? "result" : "error"]: await response.text() };
  } catch {
    return { error: "The file could not be sent." };
  }
}

export function startFiles() {
  onTopic("files", ALWAYS, ({ folder, names }) => {
    const items = names.map((name) => el("li", {}, fileLink(name, name, `file ${name}`)));
    setText(byId("folder"), folder);
    refill(byId("files"), items);
  });
}
