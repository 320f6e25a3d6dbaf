// The job as a list of steps, each with its actions and with whether the arm can reach it.

import { byId } from "/editor/viewer.js";
import { element, icon, setChildren } from "./dom.js";
import { isMapping, isOn, pathKey, startsWith, valueAt } from "./paths.js";
import { Rows, titled } from "./rows.js";
import { isChecked } from "./state.js";

/** @import { Editor } from "./editor.js" */
/** @import { Change, Item, State, Stop } from "./state.js" */

const VIA = ["task", "via"];
const GROUPS = ["pattern", "holes"];

export class Steps {
  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    this.rows = new Rows(editor);
  }

  show() {
    const { state } = this.editor;
    /** @type {Map<string, Stop[]>} */
    const byItem = new Map();
    for (const stop of state.stops) {
      const key = stop.path ? pathKey(stop.path) : "";
      byItem.set(key, (byItem.get(key) ?? []).concat(stop));
    }
    this.rows.kept.begin();
    const items = state.items.filter(({ path, kind }) => path[0] === "task" && kind !== "section");
    const listed = items.map((item) => this.#itemRow(item, byItem.get(pathKey(item.path)) ?? []));
    const unlisted = state.checked ? (byItem.get("") ?? []) : [];
    setChildren(byId("stops"), [...listed, ...unlisted.map((stop, index) => this.#stopRow(stop, index))]);
    showReach(state);
  }

  /**
   * @param {Item} item
   * @param {Stop[]} stops those that come from it
   */
  #itemRow(item, stops) {
    const { editor } = this;
    const { state } = editor;
    const keys = valueAt(state.data, item.path) ?? {};
    const isGroup = GROUPS.includes(item.kind);
    const blocked = state.checked ? stops.find(({ ok }) => !ok) : undefined;
    const tone = isGroup ? "" : toneOf(state, stops);
    const note = stops.length > 1 && item.path.length > 3 ? `× ${stops.length}` : moveWords(keys, state);
    const when = item.path.at(-2) === "between_layers" ? "between the layers: " : "";
    const lines = [when + (isGroup ? groupWords(keys) : actionWords(keys)), blocked?.detail ?? ""];
    return this.rows.draw({
      key: String(item.id),
      item,
      tone,
      depth: Math.max((item.path.length - VIA.length - 1) / 2, 0),
      name: item.name,
      isCurrent: state.selected?.id === item.id,
      select: () => editor.select({ ...item, step: (blocked ?? stops[0])?.name }),
      shown: [item.name, tone, note, lines],
      content: () => [isGroup ? icon(item.kind) : mark(tone), words(item.name, note, lines)],
      dropped: (dragged) => putAfter(dragged, item),
    });
  }

  /**
   * A stop that the text does not list, as it comes from a table or from a file's holes.
   * @param {Stop} stop
   * @param {number} index
   */
  #stopRow(stop, index) {
    const { editor } = this;
    const { state } = editor;
    const tone = toneOf(state, [stop]);
    return this.rows.draw({
      key: `stop ${index}`,
      tone,
      depth: 1,
      name: stop.name,
      isCurrent: state.selected?.kind === "stop" && !state.selected.path && state.step === stop.name,
      select: () => editor.select(editor.selectionFor(stop)),
      shown: [stop.name, tone, stop.detail],
      content: () => [mark(tone), words(stop.name, "", ["", stop.ok ? "" : stop.detail])],
    });
  }
}

/**
 * @param {Item} dragged
 * @param {Item} target
 * @returns {Change | null}
 */
function putAfter(dragged, target) {
  const isStep = startsWith(target.path, VIA) || startsWith(target.path, ["task", "start"]);
  const canGo = isStep && startsWith(dragged.path, VIA) && !startsWith(target.path, dragged.path);
  return canGo ? { do: "put after", path: dragged.path, after: target.path } : null;
}

/**
 * @param {State} state
 * @param {Stop[]} stops
 */
function toneOf(state, stops) {
  if (!isChecked(state) || !stops.length) return "";
  return stops.every(({ ok }) => ok) ? "good" : "bad";
}

/** @param {string} tone */
function mark(tone) {
  const [sign, ariaLabel] = { good: ["✓", "reachable"], bad: ["✕", "blocked"] }[tone] ?? ["·", "not checked"];
  return element("i", { role: "img", ariaLabel }, sign);
}

/**
 * @param {string} name
 * @param {string} note
 * @param {string[]} lines what is done there, and what blocks it
 */
function words(name, note, [actions, fault]) {
  return element("span", {}, titled(name, note), actions && element("small", {}, actions), fault && element("small", { className: "failure" }, fault));
}

/**
 * @param {Record<string, any>} keys
 * @param {State} state
 */
function moveWords({ move, speed }, { units }) {
  const path = { linear: "line", circular: "arc" }[String(move).toLowerCase()];
  return [path, speed && `${speed} ${units.length}/s`].filter(Boolean).join(", ");
}

/**
 * What is done at a stop, in its order.
 * @param {Record<string, any>} keys
 */
function actionWords(keys) {
  const handling = [keys.pick && `pick ${keys.pick.name ?? ""}`, isOn(keys.place) && keys.name !== "place" && "place", keys.mount && `mount ${keys.mount}`, isOn(keys.unmount) && "unmount"];
  const tcp = keys.tcp && `with ${keys.tcp}`;
  return [tcp, ...signalWords(keys.do), ...handling, ...signalWords(keys.then)].filter(Boolean).join(" · ");
}

/** @param {unknown} actions one, or a list */
function signalWords(actions) {
  return [actions].flat().filter(isMapping).map(({ set, reset, wait, until, call }) => {
    if (wait) return `wait for ${wait}${isOn(until ?? true) ? "" : " off"}`;
    if (call) return `call ${call}`;
    return set ? `${set} on` : reset && `${reset} off`;
  });
}

/** @param {Record<string, any>} keys of a pattern, or of a choice of holes */
function groupWords({ for_each: positions, size }) {
  if (!isMapping(positions)) return String(size ?? "");
  const { grid, pallet, poses } = positions;
  if (Array.isArray(grid)) return grid.join(" × ");
  if (pallet) return (pallet.layers ?? 1) === 1 ? "1 layer" : `${pallet.layers} layers`;
  return Array.isArray(poses) ? `${poses.length} positions` : String(poses ?? "");
}

/** @param {State} state */
function showReach(state) {
  const { stops, mistakes } = state;
  const checked = isChecked(state);
  const blocked = stops.filter(({ ok }) => !ok).length;
  let [tone, text] = ["good", stops.length ? "All reachable" : "No stops"];
  if (blocked) [tone, text] = ["bad", `${blocked} blocked`];
  if (!checked) [tone, text] = ["", mistakes.length ? "Not checked" : "Checking…"];
  Object.assign(byId("reach"), { className: `tag ${tone}`, textContent: text });
  byId("next-blocked").hidden = !checked || !blocked;
}
