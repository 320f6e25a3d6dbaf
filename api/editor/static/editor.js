// The editor's state, and how it follows the text. Every change is made to the text, and the rest is read from it.

import { byId, openContext, poseMatrix, unpack } from "/editor/viewer.js";
import { Actions } from "./actions.js";
import { showArm } from "./arm.js";
import { bindButtons } from "./buttons.js";
import { ChangeQueue } from "./changes.js";
import { sentence, watchTyping } from "./dom.js";
import { Files } from "./files.js";
import { movedAlike, poseRow } from "./geometry.js";
import { identify, pathAfter } from "./identity.js";
import { Jogging } from "./jogging.js";
import { LayoutSearch } from "./layout.js";
import { Mirror } from "./mirror.js";
import { showNotices } from "./notices.js";
import { pathKey, samePath } from "./paths.js";
import { Pointer } from "./pointer.js";
import { Saving } from "./saving.js";
import { SelectionPanel } from "./selection.js";
import { Lane, post, postPatiently } from "./server.js";
import { Stage, isOnFlange, posesOf } from "./stage.js";
import { initialState } from "./state.js";
import { Steps } from "./steps.js";
import { TextPane } from "./text.js";
import { Tree } from "./tree.js";
import { Trial } from "./trial.js";

/** @import { ArrayReader, Playback } from "/editor/viewer.js" */
/** @import { Context, Drag, Entry } from "./changes.js" */
/** @import { Opened } from "./files.js" */
/** @import { Change, Item, Path, Selection, State, Stop } from "./state.js" */
/** @typedef {{ scene: Playback, array: ArrayReader }} Drawing */
/** @typedef {{ answer: any, drawing: Drawing | null }} Reply */

export class Editor {
  state = initialState();
  name = "scenario";
  /** How often the person has chosen or typed into an item, and jogged the arm. */
  touches = { selection: 0, arm: 0 };
  /** @type {string | null} the text that the state was read from */
  shownText = null;
  /** @type {Drawing | null} the last cell that could be read */
  cell = null;
  /** @type {Stage | null} */
  stage = null;
  /** @type {Pointer | null} */
  pointer = null;
  /** Whether the camera is to take in the next cell. */
  refits = false;
  /** Goes up whenever the text or one of its files has changed. What was found before then no longer holds. */
  revision = 0;
  /** Those of the files that the state was read from, as JSON. */
  #checksums = "";

  /** @param {Opened} opened */
  constructor(opened) {
    watchTyping();
    const lane = () => new Lane((error) => this.tell(error.message), () => this.showBusy());
    this.drawing = lane();
    this.checking = lane();
    this.changes = new ChangeQueue(this.drawing, () => this.state.items, (entry) => this.#send(entry), () => this.update({}));
    this.pane = new TextPane(opened.text, () => this.refresh(), (line) => this.#selectLine(line));
    this.files = new Files(this, opened);
    this.saving = new Saving(this, opened);
    this.jogging = new Jogging(this);
    this.trial = new Trial(this);
    this.actions = new Actions(this);
    this.mirror = opened.host ? new Mirror(this, opened.host) : null;
    this.panels = [new Tree(this), new Steps(this), new SelectionPanel(this), new LayoutSearch(this), this.actions, this.saving];
    bindButtons(this);
    this.drawing.run(async () => this.update({ forms: await postPatiently("form", {}) }));
    // The worker that checks takes seconds to start, so it starts together with the one that draws.
    this.checking.run(() => this.ask("check").catch(() => {}), "check");
    this.saving.start();
  }

  /**
   * @param {Partial<State>} changes
   * @param {boolean} [withPanels] false if only the view has changed
   */
  update(changes, withPanels = true) {
    const state = Object.assign(this.state, changes, { waiting: this.changes.pending.length > 0 });
    this.stage?.redraw();
    if (!withPanels) return;
    for (const panel of this.panels) panel.show();
    showArm(this);
    showNotices(this);
    this.#markLines();
    byId("stage").classList.toggle("stale", state.stale && !state.preview);
    byId("transport").hidden = !state.playback;
    byId("moving").ariaPressed = String(!state.action && !state.turning);
    byId("turning").ariaPressed = String(!state.action && state.turning);
    this.mirror?.show();
  }

  /**
   * @param {string} text
   * @param {string} [tone]
   */
  tell(text, tone = "bad") {
    Object.assign(byId("message"), { textContent: sentence(text), className: `notice ${tone}`, hidden: !text });
  }

  showBusy() {
    const isBusy = this.drawing.busy || this.checking.busy || Boolean(this.state.planning);
    byId("editor").ariaBusy = String(isBusy);
    if (isBusy) return;
    this.stage?.tidy([this.cell?.scene, this.state.arm?.scene]);
    if (!this.pointer?.drag && this.state.dragged) this.update({ dragged: null }, false);
  }

  /**
   * Asks about the text. Without a `signal`, it waits for a server that is down.
   * @param {string} path
   * @param {object} [more]
   * @param {AbortSignal} [signal]
   * @returns {Promise<Reply>}
   */
  async ask(path, more = {}, signal = undefined) {
    const known = [...(this.stage?.solids.surfaces.keys() ?? [])];
    const sent = { text: this.pane.text, files: this.files.held, warnings: this.files.warnings, known, ...more };
    const answer = await (signal ? post(path, sent, signal) : postPatiently(path, sent));
    if (!answer.scene) return { answer, drawing: null };
    const array = await unpack(answer.scene.blob);
    this.stage?.solids.load(answer.scene, array);
    return { answer, drawing: { scene: answer.scene, array } };
  }

  /** Reads the text again. */
  refresh() {
    this.#forget();
    this.update({});
    this.drawing.run(async () => this.#accept(await this.#askToShow()), "show");
  }

  /** Reads the text again if another program has changed a file that it names. */
  lookAtFiles() {
    this.drawing.run(async () => {
      const { answer } = await this.#askToShow();
      if (answer.text === this.shownText && JSON.stringify(answer.checksums) !== this.#checksums) this.refresh();
    }, "files");
  }

  /**
   * @param {Change} change
   * @param {Omit<Context, "touches">} [context]
   */
  change(change, context = {}) {
    this.tell("");
    byId("undo", HTMLButtonElement).disabled = false;
    this.changes.add(change, { ...context, touches: { ...this.touches } });
    if (!context.drag) this.update({});
  }

  /**
   * Shows a playback or a proposed cell; or, with null, the text's cell again.
   * @param {Drawing | null} drawing
   */
  display(drawing) {
    const shown = drawing ?? this.cell;
    if (!shown) return;
    if (!this.stage) this.#startStage(shown);
    this.stage?.show(shown.scene, shown.array);
  }

  /** @param {Path | null | undefined} path */
  itemAt(path) {
    return this.state.items.find((item) => samePath(item.path, path));
  }

  /**
   * A stop that comes from a table is not in the text, so its selection has no path.
   * @param {Stop} stop
   * @returns {Selection}
   */
  selectionFor(stop) {
    return { ...(this.itemAt(stop.path) ?? { kind: "stop", pose: stop.pose }), step: stop.name };
  }

  /** @param {Selection | null | undefined} selection */
  select(selection) {
    this.touches.selection++;
    this.#showSelected(selection ?? null, true);
  }

  selectBlocked() {
    const { stops, step, selected } = this.state;
    const at = selected ? stops.findIndex(({ name }) => name === step) : -1;
    const stop = stops.find(({ ok }, index) => !ok && index > at) ?? stops.find(({ ok }) => !ok);
    if (stop) this.select(this.selectionFor(stop));
  }

  /** The step that a new one follows: the selected one, or else the last. */
  lastStep() {
    const path = this.state.selected?.path;
    return path?.[1] === "via" ? path : null;
  }

  /**
   * The item was `seen` at another pose when the drag began. It moves alike, from wherever earlier changes leave it.
   * @param {DOMMatrix} pose
   * @param {DOMMatrix} seen
   * @param {Drag} drag
   */
  moveSelected(pose, seen, drag) {
    const { selected } = this.state;
    const poses = posesOf(this.state);
    if (!selected || !poses) return;
    if (selected.kind === "arm") {
      this.jogging.moveTool(poseRow(pose));
      return;
    }
    const ownFromWorld = isOnFlange(selected) ? poses.frame.inverse() : new DOMMatrix();
    const change = { do: "move", path: selected.path, pose: poseRow(ownFromWorld.multiply(pose)) };
    this.change(change, { drag, seen: ownFromWorld.multiply(seen) });
  }

  endDrag() {
    queueMicrotask(() => this.showBusy());
  }

  /**
   * The opening view keeps its side, until another cell is opened or imported.
   * @param {object} [more]
   */
  #askToShow(more = {}) {
    const camera = this.refits ? undefined : this.cell?.scene.camera;
    return this.ask("show", { bearing: camera && [camera.azimuth, camera.elevation], ...more });
  }

  /** What was found for another text no longer holds. */
  #forget() {
    this.revision++;
    this.state.planning?.abort();
    this.trial.leave();
    if (!this.changes.refusal) this.tell("");
    // Chosen holes stay where they are, so that the next can be clicked before the server has answered.
    const holes = this.actions.target === "hole" ? this.state.holes : [];
    Object.assign(this.state, { checked: false, result: null, blocking: null, holes, guides: [] });
    if (this.state.action === "measure") this.state.clicked = [];
  }

  /**
   * The changes of one drag all start from the text as it was, and are undone together.
   * If the text is typed in meanwhile, the change is made again, to the new text.
   * @param {Entry} entry
   */
  async #send(entry) {
    const { pane } = this;
    const { drag, seen } = entry;
    if (entry.joints) entry.change.joints = await entry.joints;
    for (;;) {
      while (this.shownText !== pane.text) this.#accept(await this.#askToShow());
      const before = pane.text;
      const change = this.changes.located(entry);
      if (drag && drag.made !== before) Object.assign(drag, { from: undefined, start: this.itemAt(change.path)?.pose });
      if (drag?.start && seen) change.pose = poseRow(movedAlike(poseMatrix(drag.start), seen, poseMatrix(change.pose)));
      const reply = await this.#askToShow({ change, text: drag?.from ?? before });
      const { text, select, notes } = reply.answer;
      if (pane.text !== before) continue;
      entry.isMade = true;
      if (text !== before) {
        pane.replace(text, drag?.from !== undefined);
        if (drag) Object.assign(drag, { from: drag.from ?? before, made: text });
      }
      this.#accept(reply, text !== before);
      if (notes.length && !this.changes.refusal) this.tell(notes.join(" "), "warning");
      this.#showChanged(entry, change, this.itemAt(select));
      return;
    }
  }

  /**
   * A late answer does not take away the selection or the joints that the person has gone on to.
   * @param {Entry} entry
   * @param {Change} change
   * @param {Item | undefined} item what it has added or changed
   */
  #showChanged(entry, change, item) {
    if (item && ["stop", "path"].includes(change.do)) this.changes.continueAfter(entry, item);
    if (change.do === "arm") this.stage?.fit();
    if (change.do === "teach") this.update({ following: false });
    if (entry.touches.selection !== this.touches.selection) return;
    const isOther = item && item.id !== entry.items.get("path")?.id;
    if (isOther) this.#showSelected(item, entry.touches.arm === this.touches.arm);
    entry.done?.();
  }

  /**
   * @param {Reply} reply to "show"
   * @param {boolean} [isNewText] whether the reply has brought it
   */
  #accept({ answer, drawing }, isNewText = false) {
    const { state } = this;
    const { items, data, names, units, shifts, mistakes, warnings } = answer;
    this.shownText = answer.text;
    this.#checksums = JSON.stringify(answer.checksums);
    if (shifts) {
      for (const stop of state.stops) stop.path = pathAfter(stop.path, shifts);
      state.items = state.items.flatMap((item) => {
        const path = pathAfter(item.path, shifts);
        return path ? [{ ...item, path }] : [];
      });
    }
    if (items) {
      identify(items, state.items, !shifts);
      Object.assign(state, { items, data, names, units });
    }
    const selectedId = state.selected?.id;
    if (selectedId) state.selected = state.items.find(({ id }) => id === selectedId) ?? null;
    this.name = answer.name ?? this.name;
    state.stale = !drawing;
    byId("title").textContent = this.name;
    byId("empty").textContent = mistakes.length ? "The cell is shown once its text can be read." : "This scenario has no cell to show.";
    byId("empty").hidden = Boolean(drawing || (this.stage && mistakes.length));
    if (drawing) this.#acceptCell(answer, drawing);
    if (isNewText) this.#forget();
    this.update({ mistakes, warnings, cautions: mistakes.length ? [] : state.cautions });
    this.actions.findTargets();
    if (!mistakes.length) this.#check();
    if (drawing && (mistakes.length || !state.following)) this.jogging.place();
  }

  /**
   * @param {Pick<State, "joints" | "robot">} answer
   * @param {Drawing} drawing
   */
  #acceptCell({ joints = [], robot = null }, drawing) {
    const { state } = this;
    this.cell = drawing;
    if (!state.playback && !state.preview) this.display(null);
    if (this.refits) this.stage?.fit();
    this.refits = false;
    if (JSON.stringify(joints) !== JSON.stringify(state.joints)) {
      Object.assign(state, { wanted: joints.map(({ home }) => home), arm: null, following: true });
    }
    Object.assign(state, { joints, robot });
  }

  /** @param {Drawing} drawing */
  #startStage({ scene, array }) {
    const gl = openContext(byId("solids", HTMLCanvasElement));
    if (!gl) {
      this.tell("This browser has no WebGL 2, so there is no 3D view. The text and the panels work.");
      return;
    }
    this.stage = new Stage(gl, scene, array, this.state);
    this.pointer = new Pointer(this, this.stage);
  }

  #check() {
    this.checking.run(async () => {
      const { text } = this.pane;
      if (text !== this.shownText || this.state.mistakes.length) return; // Another check follows the text's answer.
      const { revision } = this;
      const { stops, mistakes, cautions } = (await this.ask("check")).answer;
      if (text !== this.pane.text || revision !== this.revision) return;
      this.update(mistakes.length ? { mistakes } : { stops, cautions, checked: true });
      if (this.state.following && !this.state.stale) this.jogging.follow();
    }, "check");
  }

  /**
   * @param {Selection | null} selected
   * @param {boolean} withArm whether the arm goes to it, if it is a stop
   */
  #showSelected(selected, withArm) {
    const { state } = this;
    this.trial.leave();
    this.update({ selected, action: null, hover: null, clicked: [], dragged: null, doorStage: 0 });
    if (selected?.lines) this.pane.reveal(selected.lines[0]);
    if (selected?.path) byId("panels").scrollTop = 0;
    if (selected && isOnFlange(selected) && state.following) {
      state.following = false; // The arm would move away under a dragged TCP.
      this.jogging.place();
    }
    if (!withArm || (selected?.kind !== "stop" && selected?.kind !== "hole")) return;
    Object.assign(state, { step: selected.step ?? selected.name, following: true, tcp: null });
    if (state.checked) this.jogging.follow();
  }

  /** @param {number} line */
  #selectLine(line) {
    const item = this.state.items.findLast(({ lines }) => lines && lines[0] <= line && line <= lines[1]);
    if (item && this.shownText === this.pane.text) this.select(item);
  }

  #markLines() {
    const { items, stops, checked, selected, mistakes } = this.state;
    const blocked = new Set(stops.flatMap(({ ok, path }) => (checked && !ok && path ? [pathKey(path)] : [])));
    this.pane.mark("selected", [selected?.lines]);
    this.pane.mark("blocked", blocked.size ? items.filter(({ path }) => blocked.has(pathKey(path))).map(({ lines }) => lines) : []);
    this.pane.mark("wrong", mistakes.map(({ line }) => (line ? [line, line] : null)));
  }
}

new Editor(JSON.parse(byId("opened").textContent ?? ""));
