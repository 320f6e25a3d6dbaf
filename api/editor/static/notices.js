// What the page says of its own accord: mistakes, warnings, the prompt in the view, and a trial plan's result.

import { byId } from "/editor/viewer.js";
import { element, fill, sentence } from "./dom.js";
import { startsWith } from "./paths.js";

/** @import { Editor } from "./editor.js" */
/** @import { Mistake, Result } from "./state.js" */

const LINES_IN_VIEW = 4;
const FIRST_STEP = "Press Bench. Then add shapes, or drop a CAD file here.";

/** @param {Editor} editor */
export function showNotices(editor) {
  const { mistakes, planning, waiting } = editor.state;
  const result = waiting ? null : editor.state.result;
  const warnings = [...editor.state.warnings, ...editor.state.cautions];
  fill(byId("mistakes"), mistakes, () => mistakes.map((mistake) => mistakeButton(editor, mistake)));
  fill(byId("warnings"), warnings, () => warnings.map((text) => element("p", {}, element("b", {}, "Warning: "), text)));
  byId("prompt").textContent = promptOf(editor);
  byId("plan").textContent = planning ? "Stop" : "Plan";
  byId("plan", HTMLButtonElement).disabled = !planning && mistakes.length > 0;
  byId("result").hidden = !result && !planning;
  fill(byId("outcome"), [result, Boolean(planning)], () => outcome(result));
}

/** @param {Editor} editor */
function promptOf({ state, actions }) {
  const { action, arm, items, stops, playback, preview } = state;
  if (playback) return "";
  if (preview) return preview.words;
  if (action) return actions.prompt();
  if (arm?.reached === false) return "The arm cannot reach there.";
  return stops.length === 2 && !items.some(({ kind }) => kind === "obstacle") ? FIRST_STEP : "";
}

/**
 * It leads to the form that has the mistake, or else to its line.
 * @param {Editor} editor
 * @param {Mistake} mistake
 */
function mistakeButton(editor, { line, message, path }) {
  const onclick = () => {
    const item = editor.state.items.findLast((one) => startsWith(path, one.path));
    if (item) editor.select(item);
    if (!item || editor.pane.isShown) editor.pane.goTo(line ?? 1);
  };
  return element("button", { onclick }, line !== null && element("b", {}, `Line ${line}: `), message);
}

/** @param {Result | null} result */
export function outcome(result) {
  if (!result) {
    return [element("progress", { ariaLabel: "Planning" }), element("small", {}, "Planning… After an installation, the first plan takes a minute or two.")];
  }
  const lines = result.lines.map((text) => element("small", {}, text));
  const [tone, verdict] = result.error ? ["bad", "No plan"] : ["good", result.verdict];
  return [
    element("p", { className: `notice ${tone}` }, element("b", {}, `${verdict}. `), sentence(result.error ?? result.headline ?? "")),
    ...(result.warnings ?? []).map((text) => element("p", { className: "notice warning" }, sentence(text))),
    ...lines.slice(0, LINES_IN_VIEW),
    lines.length > LINES_IN_VIEW && element("details", {}, element("summary", {}, "More"), ...lines.slice(LINES_IN_VIEW)),
  ];
}
