// Shows the listening test's results, as a confusion matrix for each condition.

import { el, hint, words } from "../../shared/dom.js";
import { fileLink } from "../../files.js";

export const CONDITIONS = {
  none: "No soundscape",
  matching: "Matching soundscape",
  conflicting: "Conflicting soundscape",
};

// Returns the text shown for an answer.
export const answerLabel = (name) => (name === "unknown" ? "I don't know" : words(name));

// Returns one condition's table of grounds played against grounds heard, with the mean ratings.
function matrix(condition, rows, grounds) {
  const played = rows.map((row) => row.ground);
  const heard = grounds.filter(
    (ground) => !played.includes(ground) && rows.some((row) => row.heard[ground]),
  );
  const columns = [...played, ...heard];
  const head = (text) => el("th", { scope: "col" }, text);
  const cell = (row, ground) => {
    const [count, total] = [
      row.heard[ground] ?? 0,
      Object.values(row.heard).reduce((a, b) => a + b),
    ];
    return el(
      `td.${ground === row.ground ? "right" : "wrong"}`,
      { "--fraction": count / total },
      count || "",
    );
  };
  const line = (row) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, words(row.ground)),
      columns.map((ground) => cell(row, ground)),
      el("td", {}, `${Math.round(100 * row.correct)}%`),
      [row.realism, row.quality].map((mean) => el("td", {}, mean?.toFixed(1) ?? "–")),
    );
  return el(
    "table.matrix",
    {},
    el("caption", {}, CONDITIONS[condition]),
    el(
      "thead",
      {},
      el(
        "tr",
        {},
        ["played \\ heard", ...columns.map(answerLabel), "right", "realism", "quality"].map(head),
      ),
    ),
    el("tbody", {}, rows.map(line)),
  );
}

// Returns every condition's matrix, and a link to the CSV file of the answers.
export function results({ results, grounds, answered, trials, file }) {
  return el(
    "div.sheet.results",
    {},
    el("h2", { id: "trial", tabindex: -1 }, `Results of ${answered} of ${trials} trials`),
    Object.entries(results).map(([condition, rows]) => matrix(condition, rows, grounds)),
    hint("Realism and quality are means over the right answers."),
    fileLink(file, "Download the answers as CSV"),
  );
}
