// Keeping work: the browser's draft, saving, downloading and submitting.

import { byId } from "/editor/viewer.js";
import { chooseVersion } from "./conflict.js";
import { element, isHalfTyped } from "./dom.js";
import { Drafts } from "./drafts.js";
import { hasStatus, isOffline, post } from "./server.js";

/** @import { Draft } from "./drafts.js" */
/** @import { Editor } from "./editor.js" */
/** @import { Opened } from "./files.js" */

const CONFLICT = 409;

export class Saving {
  /** Makes a second click on "Submit" no second job. */
  #once = crypto.getRandomValues(new Uint32Array(4)).join("-");
  /** @type {string | null} */
  #downloaded = null;
  /** @type {string | undefined} a version on the disk that the person has seen, and left for later */
  #declined;
  #isRestoring = true;
  #isKept = true;
  #isSaving = false;

  /**
   * @param {Editor} editor
   * @param {Opened} opened
   */
  constructor(editor, opened) {
    this.editor = editor;
    this.opened = opened;
    this.drafts = new Drafts(opened.scope);
    /** The text as it was opened, saved or submitted. */
    this.saved = opened.text;
    this.version = opened.version;
    /** @param {() => Promise<unknown>} work */
    const reported = (work) => () => work().catch((error) => editor.tell(error.message));
    byId("save").onclick = reported(() => (opened.local ? this.#save() : this.#download()));
    const look = () => {
      this.#lookAtDisk().catch(() => {}); // Saving looks again.
      editor.lookAtFiles();
    };
    if (opened.local) addEventListener("focus", look);
    else byId("submit").onclick = reported(() => this.#submit());
    addEventListener("beforeunload", (event) => {
      const isAtRisk = this.#isChanged && (opened.local || !this.#isKept);
      if (isAtRisk || isHalfTyped(document.activeElement)) event.preventDefault();
    });
  }

  /** Shows the text; after a reload, this tab's draft. A draft that another tab has left is offered. */
  start() {
    const own = this.drafts.own();
    const other = this.drafts.other();
    if (own) {
      this.#restore(own);
      this.#offer("Your unsaved draft is restored.", { Discard: () => this.#discard(), OK: () => {} });
      return;
    }
    this.#isRestoring = false;
    this.editor.refresh();
    if (!other) return;
    const time = new Date(other.draft.time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
    const restore = () => this.#restore(other.draft, other.drop);
    this.#offer(`There is an unsaved draft from ${time}.`, { Restore: restore, Discard: other.drop });
  }

  show() {
    const { pane, files, changes, shownText } = this.editor;
    byId("unsaved").hidden = !this.#isChanged || pane.text === this.#downloaded;
    if (this.#isRestoring) return;
    const draft = {
      text: pane.text,
      held: files.held,
      warnings: files.warnings,
      uploads: files.stored,
      pending: shownText === pane.text ? changes.storable : [],
      version: this.version,
      isDownloaded: pane.text === this.#downloaded && changes.isEmpty,
    };
    this.#isKept = this.drafts.keep(this.#isChanged ? draft : null) && files.areAllStored;
    byId("unkept").hidden = this.#isKept || !this.#isChanged;
  }

  get #isChanged() {
    return this.editor.pane.text !== this.saved || !this.editor.changes.isEmpty;
  }

  /**
   * @param {Draft} draft
   * @param {() => void} [taken] is called once this tab keeps it
   */
  #restore(draft, taken) {
    const { editor } = this;
    this.#isRestoring = true;
    this.version = draft.version;
    this.#downloaded = draft.isDownloaded ? draft.text : null;
    editor.drawing.run(() => editor.files.uploadAgain(draft.uploads));
    editor.files.replaceText({ text: draft.text, files: draft.held, warnings: draft.warnings });
    editor.drawing.run(async () => {
      this.#isRestoring = false;
      for (const change of draft.pending) editor.change(change);
      this.show();
      if (this.#isKept) taken?.();
      if (this.version !== this.opened.version) this.#lookAtDisk().catch((error) => editor.tell(error.message));
    });
  }

  /** It can be undone. */
  #discard() {
    this.editor.changes.inOrder(() => {
      this.version = this.opened.version;
      this.editor.files.replaceText(this.opened);
    });
  }

  /**
   * @param {string} text
   * @param {Record<string, () => void>} answers by their buttons' words
   */
  #offer(text, answers) {
    const buttons = Object.entries(answers).map(([label, act]) => {
      const onclick = () => {
        byId("draft").hidden = true;
        act();
      };
      return element("button", { onclick }, label);
    });
    byId("draft").replaceChildren(element("span", {}, text), ...buttons);
    byId("draft").hidden = false;
  }

  async #save() {
    const { editor } = this;
    const { files } = editor;
    if (!isOffline()) await editor.changes.finished();
    const { text } = editor.pane;
    this.#isSaving = true;
    try {
      this.version = (await post(`save?version=${this.version}`, { text, files: files.held })).version;
    } catch (error) {
      if (hasStatus(error, CONFLICT)) await this.#settle(await post("disk", {}));
      else if (hasStatus(error, 0)) this.#downloadTextAlone();
      else throw error;
      return;
    } finally {
      this.#isSaving = false;
    }
    this.saved = text;
    const warnings = editor.state.warnings.filter((one) => !files.warnings.includes(one));
    files.warnings = []; // The file is in UTF-8 now.
    editor.update({ warnings });
    editor.tell(`Saved ${this.opened.local}.`, "good");
  }

  async #lookAtDisk() {
    const { version } = this;
    const disk = await post("disk", {});
    const isOvertaken = this.#isSaving || version !== this.version || document.querySelector("dialog[open]");
    if (!isOvertaken && ![version, this.#declined].includes(disk.version)) await this.#settle(disk);
  }

  /**
   * Lets the person choose between the editor's text and another that the file now has.
   * @param {Opened} disk
   */
  async #settle(disk) {
    const { editor } = this;
    await editor.changes.finished();
    const choice = disk.text === editor.pane.text ? "disk" : await chooseVersion(editor.pane.text, disk.text);
    if (!choice) {
      this.#declined = disk.version;
      return;
    }
    this.version = disk.version;
    this.saved = disk.text;
    if (choice === "disk") editor.files.replaceText(disk);
    else await this.#save();
  }

  async #download() {
    const { editor } = this;
    if (!isOffline()) await editor.changes.finished();
    const { text } = editor.pane;
    try {
      this.#hand(await post("download", { text, files: editor.files.held }));
    } catch (error) {
      if (!hasStatus(error, 0) && !hasStatus(error, 401)) throw error;
      this.#downloadTextAlone();
      return;
    }
    this.#downloaded = text;
    this.show();
  }

  #downloadTextAlone() {
    this.#hand(new Blob([this.editor.pane.text]));
    this.editor.tell("The server cannot be used, so the text was downloaded, without its files and any changes that still wait.", "warning");
  }

  /** @param {Blob} content */
  #hand(content) {
    const href = URL.createObjectURL(content);
    const download = `${this.editor.name}.${content.type === "application/zip" ? "zip" : "yaml"}`;
    element("a", { href, download }).click();
    URL.revokeObjectURL(href);
  }

  async #submit() {
    const { editor, opened } = this;
    const asked = new URLSearchParams({ once: this.#once, revises: opened.revises ?? "" });
    const button = byId("submit");
    const label = button.textContent;
    Object.assign(button, { disabled: true, textContent: "Submitting…" });
    try {
      await editor.changes.finished();
      const { text } = editor.pane;
      const { id } = await post(`submit?${asked}`, { text, files: editor.files.held, warnings: editor.files.warnings });
      this.saved = text;
      this.show();
      location.assign(`/plans/${id}`);
    } finally {
      Object.assign(button, { disabled: false, textContent: label });
    }
  }
}
