// The search for a layout: starting it, looking at what it has found, and taking one.

import { byId } from "/editor/viewer.js";
import { fill, showOptions } from "./dom.js";
import { outcome } from "./notices.js";

/** @import { Editor } from "./editor.js" */
/** @import { Result } from "./state.js" */
/** @typedef {Result & { layouts: { label: string, text: string }[] }} Found */

const TICK = 250; // milliseconds

export class LayoutSearch {
  /** @type {AbortController | null} */
  #searching = null;
  /** @type {Found | null} */
  #found = null;
  /** The editor's when the search began. The search and what it has found hold for no other. */
  #revision = 0;
  #choice = byId("layouts", HTMLSelectElement);
  #isPreviewing = false;

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    byId("search-form").onsubmit = (event) => {
      event.preventDefault();
      if (this.#searching) this.#searching.abort();
      else editor.changes.finished().then(() => this.#search(), () => {}); // A refusal is shown already.
    };
    this.#choice.onchange = () => this.#preview();
    byId("take-layout").onclick = () => this.#take();
    byId("keep-layout").onclick = () => this.#drop();
  }

  show() {
    const { state, revision } = this.editor;
    if (revision !== this.#revision && (this.#searching || this.#found)) {
      if (this.#searching) this.editor.tell("The search for a layout has ended, as the scenario has changed.", "warning");
      this.#searching?.abort();
      this.#searching = null;
      this.#drop();
    }
    const found = this.#found;
    byId("search").hidden = state.selected?.path?.[0] !== "layout" && !this.#searching && !found;
    byId("start-search").textContent = this.#searching ? "Stop the search" : "Search";
    byId("start-search", HTMLButtonElement).disabled = !this.#searching && state.mistakes.length > 0;
    byId("search-progress").hidden = !this.#searching;
    byId("layout-choice").hidden = !found?.layouts.length;
    fill(byId("search-outcome"), found, () => (found ? outcome(found) : []));
  }

  async #search() {
    const { editor } = this;
    const searching = new AbortController();
    const seconds = byId("search-seconds", HTMLInputElement).valueAsNumber;
    const progress = byId("search-progress", HTMLProgressElement);
    Object.assign(progress, { max: seconds, value: 0 });
    const ticking = setInterval(() => {
      progress.value += TICK / 1000;
    }, TICK);
    this.#searching = searching;
    this.#revision = editor.revision;
    editor.state.planning?.abort();
    this.#drop();
    try {
      /** @type {Found} */
      const found = (await editor.ask("layout", { seconds }, searching.signal)).answer;
      if (searching.signal.aborted) return;
      this.#found = found;
      showOptions(this.#choice, found.layouts.map(({ label }, index) => [String(index), label]), "0");
      this.#preview();
    } catch (error) {
      if (!searching.signal.aborted) editor.tell(/** @type {Error} */ (error).message);
    } finally {
      clearInterval(ticking);
      if (this.#searching === searching) this.#searching = null;
      editor.update({});
    }
  }

  get #chosen() {
    return this.#found?.layouts[Number(this.#choice.value)];
  }

  #preview() {
    const { editor } = this;
    editor.drawing.run(async () => {
      const chosen = this.#chosen;
      if (!chosen) return;
      const { drawing } = await editor.ask("show", { text: chosen.text });
      if (chosen !== this.#chosen) return;
      editor.trial.leave();
      this.#isPreviewing = true;
      editor.update({ preview: { marked: "", words: `Proposed layout: ${chosen.label}` }, action: null });
      editor.display(drawing);
    }, "preview");
  }

  #take() {
    const { files } = this.editor;
    const chosen = this.#chosen;
    this.#drop();
    if (chosen) files.replaceText({ text: chosen.text, files: {}, warnings: files.warnings });
  }

  /** Forgets what was found, and shows the text's own cell. */
  #drop() {
    const { editor } = this;
    this.#found = null;
    if (this.#isPreviewing) {
      this.#isPreviewing = false;
      editor.state.preview = null;
      editor.trial.leave();
      editor.display(null);
    }
    editor.update({});
  }
}
