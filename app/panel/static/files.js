// Lists the files in the panel's folder, and downloads and uploads them.

import { byId, el, refill, setText } from "./shared/dom.js";
import { ALWAYS, onTopic, token } from "./shared/connection.js";

// Returns a link that downloads a file from the panel's folder.
export function fileLink(name, text = name, id = null) {
  const href = `files/${encodeURIComponent(name)}?token=${token}`;
  return el("a", { id, href, download: name }, text);
}

// Uploads an audio clip. Resolves to {result}, its name in the panel's folder, or to {error}.
export async function upload(file) {
  try {
    const address = `clips?token=${token}&name=${encodeURIComponent(file.name)}`;
    const response = await fetch(address, { method: "POST", body: file });
    return { [response.ok ? "result" : "error"]: await response.text() };
  } catch {
    return { error: "The file could not be sent." };
  }
}

// Keeps the Files card up to date.
export function startFiles() {
  onTopic("files", ALWAYS, ({ folder, names }) => {
    const items = names.map((name) => el("li", {}, fileLink(name, name, `file ${name}`)));
    setText(byId("folder"), folder);
    refill(byId("files"), items);
  });
}
