// The files that are chosen or dropped: scenarios, archives, and what the text names or is to name.

import { byId } from "/editor/viewer.js";
import { storeUpload, storedUpload } from "./drafts.js";
import { ImportDialog } from "./importing.js";
import { postPatiently } from "./server.js";

/** @import { Editor } from "./editor.js" */
/** @import { Spot } from "./state.js" */

/**
 * A text with its files. `files` gives the upload for each path in it, and `warnings` say what was assumed
 * when it was read.
 * @typedef {{ text: string, files: Record<string, string>, warnings: string[] }} Read
 */
/** @typedef {Read & { scope: string, local: string | null, version?: string, revises: string | null, host: string | null }} Opened */
/** @typedef {{ name: string, digest: string, beside: boolean }} Uploaded `beside` if the scenario's folder has it */

const MAY_BE_SCENARIO = /\.(ya?ml|json|zip)$/i;
const IS_URDF = /\.(urdf|xacro)$/i;
const HAS_NO_SHAPE = /\.(bin|srdf|csv|xlsx|ya?ml|json|mtl|installation)$/i;

export class Files {
  /** @type {string[]} the keys under which the browser keeps the uploads */
  stored = [];
  areAllStored = true;
  /** @type {((files: File[]) => Promise<void>) | null} what is done with the next choice, if not the usual */
  #onChosen = null;

  /**
   * @param {Editor} editor
   * @param {Opened} opened
   */
  constructor(editor, opened) {
    this.editor = editor;
    this.isLocal = Boolean(opened.local);
    this.held = { ...opened.files };
    this.warnings = opened.warnings;
    this.dialog = new ImportDialog(editor);
    const chooser = byId("chosen", HTMLInputElement);
    byId("import").onclick = () => this.choose();
    byId("import-more").onclick = () => this.choose();
    chooser.onchange = () => {
      const files = [...(chooser.files ?? [])];
      const take = this.#onChosen ?? ((chosen) => this.#take(chosen));
      chooser.value = "";
      this.#onChosen = null;
      take(files).catch((error) => editor.tell(error.message));
    };
    addEventListener("dragover", (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
    addEventListener("drop", (event) => this.#drop(event));
  }

  /** @param {string} [role] what the dialog is to propose */
  choose(role) {
    this.#onChosen = (files) => this.#take(files, role);
    byId("chosen").click();
  }

  /** @param {(path: string) => void} use hears the path of the first file that is chosen */
  chooseOne(use) {
    this.#onChosen = async (files) => {
      const paths = await this.#hold(await this.#uploadAll(files));
      if (paths.length) use(paths[0].path);
      this.editor.refresh();
    };
    byId("chosen").click();
  }

  /**
   * It can be undone.
   * @param {Read} read
   */
  replaceText({ text, files, warnings }) {
    const { editor } = this;
    Object.assign(this.held, files);
    this.warnings = warnings;
    editor.pane.replace(text);
    editor.refits = true;
    editor.update({ following: true, action: null, clicked: [] });
    editor.refresh();
  }

  /**
   * Gives the server the files of a draft, as it may have lost them.
   * @param {string[]} keys
   */
  async uploadAgain(keys) {
    this.stored = [...new Set([...this.stored, ...keys])];
    for (const key of keys) {
      const upload = await storedUpload(key);
      if (upload) await postPatiently(upload.call, upload.file);
    }
  }

  /** @param {DragEvent} event */
  #drop(event) {
    const files = [...(event.dataTransfer?.files ?? [])];
    if (!files.length) return;
    event.preventDefault();
    const pointer = event.target === byId("overlay") ? this.editor.pointer : null;
    const role = pointer?.isOnFlange(event) ? "tool" : undefined;
    this.#take(files, role, role ? null : pointer?.surfaceAt(event)).catch((error) => this.editor.tell(error.message));
  }

  /**
   * A scenario replaces the text. A file that the text names is held for it, and so is all that comes with a
   * scenario or a URDF. The dialog asks what any other file is.
   * @param {File[]} files
   * @param {string} [role]
   * @param {Spot | null} [spot]
   */
  async #take(files, role, spot = null) {
    const { editor, dialog } = this;
    /** @type {File[]} */
    const others = [];
    const earlier = new Set(Object.keys(this.held));
    for (const file of files) {
      const read = MAY_BE_SCENARIO.test(file.name) && !dialog.isOpen ? await this.#send("read", file) : null;
      if (read?.scenario) editor.changes.inOrder(() => this.replaceText(read));
      else others.push(file);
      for (const path of Object.keys(read?.files ?? {})) earlier.delete(path);
    }
    await editor.changes.finished();
    const held = await this.#hold(await this.#uploadAll(others));
    editor.refresh();
    if (others.length < files.length) await this.#tellOfReuse(earlier, others);
    if (dialog.isOpen) {
      dialog.preview(); // These are the meshes that its URDF lacked.
      return;
    }
    const fresh = held.filter(({ path, isNeeded }) => !isNeeded && !HAS_NO_SHAPE.test(path)).map(({ path }) => path);
    const urdfs = fresh.filter((path) => IS_URDF.test(path));
    const lacksFiles = editor.state.stale && editor.state.mistakes.some(({ message }) => others.some(({ name }) => message.includes(name)));
    if (others.length < files.length || lacksFiles || held.some(({ path, isNeeded }) => isNeeded && IS_URDF.test(path))) return;
    if (others.length && !fresh.length && !held.some(({ isNeeded }) => isNeeded)) {
      editor.tell(`The text does not name ${others[0].name}. Choose it in the form of the key that takes it.`, "warning");
    }
    for (const path of urdfs.length ? urdfs : fresh) await dialog.ask(path, role, spot);
  }

  /**
   * A scenario that is opened may mean another file by a name that the last one used.
   * @param {Set<string>} earlier the paths that were held before
   * @param {File[]} chosen with the scenario
   */
  async #tellOfReuse(earlier, chosen) {
    if (!earlier.size) return;
    /** @type {{ paths: string[] }} */
    const { paths } = await postPatiently("named", { text: this.editor.pane.text });
    const reused = paths.filter((path) => {
      const name = path.split(/[\\/]/).at(-1) ?? path;
      return (earlier.has(path) || earlier.has(name)) && !chosen.some((file) => file.name === name);
    });
    if (reused.length) this.editor.tell(`This uses ${reused.join(", ")} from the scenario that was open before. If it has its own, drop that here.`, "warning");
  }

  /**
   * Lets the text use some uploads. Returns the path of each, and whether the text was in need of it.
   * @param {Uploaded[]} uploads
   */
  async #hold(uploads) {
    if (!uploads.length) return [];
    /** @type {{ paths: string[] }} */
    const { paths } = await postPatiently("named", { text: this.editor.pane.text });
    const held = [];
    for (const { name, digest, beside } of uploads) {
      const named = paths.filter((path) => path.split(/[\\/]/).at(-1) === name);
      if (named.length > 1) throw new Error(`'${name}' could be ${named.join(" or ")}; give the files different names.`);
      const path = named[0] ?? name;
      const isKnown = this.held[path] ? this.held[path] === digest : beside;
      // Another file of a name that is in use may be a new version, or a different part. Only its owner knows.
      const replaces = named.length > 0 && !isKnown && (this.isLocal || Boolean(this.held[path]));
      if (replaces && !confirm(`Replace ${path} in this scenario with the file that you chose?`)) continue;
      if (!(beside && path === name)) this.held[path] = digest;
      held.push({ path, isNeeded: named.length > 0 && !isKnown });
    }
    return held;
  }

  /**
   * @param {File[]} files
   * @returns {Promise<Uploaded[]>}
   */
  async #uploadAll(files) {
    const uploads = [];
    for (const file of files) uploads.push({ name: file.name, ...(await this.#send("upload", file)) });
    return uploads;
  }

  /**
   * Sends a file to the server, and keeps a copy for the draft.
   * @param {string} route
   * @param {File} file
   */
  async #send(route, file) {
    const call = `${route}?${new URLSearchParams({ name: file.name })}`;
    const answer = await postPatiently(call, file);
    try {
      this.stored.push(await storeUpload({ call, file }));
    } catch {
      this.areAllStored = false;
    }
    return answer;
  }
}
