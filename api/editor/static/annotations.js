// What the editor writes over its view: stops, frames, contacts, guides and the pointer's spot.

import { poseMatrix } from "/editor/viewer.js";
import { apart, axesOf, gapText, millimetres, originOf, plus, scaled } from "./geometry.js";
import { drawArrowhead } from "./handles.js";
import { isChecked } from "./state.js";

/** @import { Vector } from "/editor/viewer.js" */
/** @import { Stage } from "./stage.js" */
/** @import { Arm, Stop } from "./state.js" */

const INK = "#1f2933";
const ACCENT = "#1769c2";
const GOOD = "#1e8a4c";
const MUTED = "#8b96a2";
const CHOSEN = "#e08a00";
const CONTACT_METRES = 0.04; // the radius of the glow around a contact
const MIN_CONTACT_PIXELS = 24;
const CROWDED_PIXELS = 45;

/**
 * @param {Stage} stage
 * @param {Arm | null} jogged
 */
export function annotate(stage, jogged) {
  const { state, overlay, data, pixel, handles } = stage;
  if (state.playback) {
    for (const [index, mark] of data.marks.entries()) overlay.mark(mark, index, pixel(mark.point));
    overlay.names(stage.placed, stage.camera.scale, pixel, null);
  }
  if (state.playback || state.preview) return;
  if (handles) overlay.taken.push(...handles.boxes());
  if (state.action !== "tcp") {
    if (jogged) drawContacts(stage, jogged);
    for (const edge of state.selected?.outline ?? []) overlay.line(edge.map(pixel), `${ACCENT}90`, 1);
    drawTargets(stage);
    drawStops(stage);
    drawFrames(stage);
  }
  if (jogged && (state.action === "tcp" || state.selected?.kind === "tool")) {
    overlay.callout(drawAxes(stage, poseMatrix(jogged.tcp), 30), "TCP", INK, [14, 28]);
  }
  if (state.selected?.kind === "stop" && handles) drawAxes(stage, handles.pose, 24);
  drawClicked(stage);
  handles?.draw(overlay, state.handle);
  drawHover(stage);
}

/**
 * @param {Stage} stage
 * @param {Arm} arm
 */
function drawContacts({ overlay, data, pixel, camera, state }, { contacts, fault, gaps }) {
  const { failure, note } = data.look.marks;
  const radius = Math.max(CONTACT_METRES * camera.scale, MIN_CONTACT_PIXELS);
  const points = contacts.length ? contacts : [fault?.point ?? state.blocking?.point];
  for (const [x, y] of points.flatMap((point) => (point ? [pixel(point)] : []))) {
    const glow = overlay.pen.createRadialGradient(x, y, 0, x, y, radius);
    glow.addColorStop(0.2, "#e81010e8");
    glow.addColorStop(1, "#e8101000");
    overlay.pen.fillStyle = glow;
    overlay.pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
  }
  const [gap] = gaps;
  if (state.action) return; // Its prompt is where the words would go.
  if (fault) overlay.mark({ text: fault.text, color: failure }, 0, pixel(fault.point));
  else if (gap) overlay.mark({ text: `least clearance: ${gapText(gap)}, ${gap.solids.join(" to ")}`, color: note }, 0, pixel(gap.point));
}

/**
 * The holes and the guides that can be clicked. A part has too many edges to draw them all.
 * @param {Stage} stage
 */
function drawTargets(stage) {
  const { state, overlay, pixel } = stage;
  if (!state.action) return;
  for (const { point, role } of stage.facingHoles()) overlay.ring(pixel(point), role ? 8 : 4, ACCENT, role ? CHOSEN : "white");
  for (const guide of state.guides) {
    const isHovered = guide === state.hover?.guide;
    if (guide.obstacle && !isHovered) continue;
    const path = guide.points.map(pixel);
    overlay.line(path, "white", isHovered ? 7 : 4.5);
    overlay.line(path, isHovered ? CHOSEN : ACCENT, isHovered ? 4 : 2.5);
    if (guide.isArrow) drawArrowhead(overlay, path, isHovered ? CHOSEN : ACCENT);
  }
}

/**
 * Green, red, or grey while it is not known.
 * @param {Stage} stage
 */
function drawStops({ state, overlay, pixel, data }) {
  /** @type {Map<string, { at: number[], stop: Stop, color: string }>} one for each place, a blocked one first */
  const drawn = new Map();
  for (const stop of state.stops.toSorted((a, b) => Number(a.ok) - Number(b.ok))) {
    const known = stop.ok ? GOOD : data.look.marks.failure;
    const color = isChecked(state) ? known : MUTED;
    const point = stop.pose.slice(0, 3);
    const place = point.map((part) => Math.round(1e6 * part)).join();
    if (stop.curve) overlay.line(stop.curve.map(pixel), color, 2.5);
    if (drawn.has(place)) continue;
    for (const run of stop.runs) overlay.line([point, ...run].map(pixel), color, 1.5);
    drawn.set(place, { at: pixel(point), stop, color });
  }
  const markers = [...drawn.values()];
  for (const { at, stop, color } of markers) overlay.ring(at, stop.curve ? 3.5 : 5.5, "white", color);
  for (const { at, stop, color } of markers) {
    const isCrowded = markers.filter((other) => apart(other.at, at) < CROWDED_PIXELS).length > 2;
    if (!isCrowded || !stop.ok) overlay.callout(at, stop.name, color, [12, 24, 44, 70]);
  }
}

/** @param {Stage} stage */
function drawFrames(stage) {
  for (const { kind, name, pose } of stage.state.items) {
    if (kind !== "frame" || !pose || stage.isHidden(kind, name)) continue;
    stage.overlay.callout(drawAxes(stage, poseMatrix(pose), 34), name, INK, [11, 22]);
  }
}

/**
 * Returns the pixel of the origin.
 * @param {Stage} stage
 * @param {DOMMatrix} pose
 * @param {number} pixels their length
 */
function drawAxes({ overlay, pixel, camera, data }, pose, pixels) {
  const origin = originOf(pose);
  for (const [k, axis] of axesOf(pose).entries()) overlay.line([origin, plus(origin, axis, pixels / camera.scale)].map(pixel), data.look.axes[k], 2);
  return pixel(origin);
}

/**
 * A distance that is measured, or the floor of a zone that is drawn.
 * @param {Stage} stage
 */
function drawClicked({ state, overlay, pixel }) {
  const [first, second = state.hover?.point] = state.clicked;
  if (!first) return;
  for (const point of state.clicked) overlay.ring(pixel(point), 3.5, "white", INK);
  if (!second) return;
  /** @type {Vector[]} */
  const floor = [first, first.with(0, second[0]), second.with(2, first[2]), first.with(1, second[1]), first];
  const path = (state.action === "zone" ? floor : [first, second]).map(pixel);
  overlay.line(path, "white", 4);
  overlay.line(path, INK, 1.5);
  if (state.action === "measure") overlay.callout(pixel(scaled(plus(first, second), 0.5)), millimetres(apart(first, second)), INK, [0, 14, 28]);
}

/** @param {Stage} stage */
function drawHover({ state, overlay, pixel, camera }) {
  if (!state.hover) return;
  const { point, normal, label } = state.hover;
  overlay.line([point, plus(point, normal, 30 / camera.scale)].map(pixel), ACCENT, 2);
  overlay.ring(pixel(point), 4, "white", ACCENT);
  overlay.callout(pixel(point), label, INK, [18, 36]);
}
