// The inputs of a form's plain values: numbers, text, names, choices, flags and files.

import { showOptions, showValue } from "./dom.js";
import { isOn, numberOf, pathKey } from "./paths.js";
import { componentOf } from "./wording.js";

/** @import { Form, Place } from "./form.js" */
/** @import { Leaf, TextControl, VectorControl } from "./schema.js" */

const OTHER = "\n"; // the value of the option that lets a name be typed; no name holds it
const OPEN_KINDS = ["obstacle", "part", "nut"]; // Files and patterns make further names of these.
const NO_COLOR = "#b0b6be";

/**
 * @param {Form} form
 * @param {Leaf} control
 * @param {Place} place
 * @returns {HTMLElement[]}
 */
export function inputsFor(form, control, place) {
  switch (control.type) {
    case "number":
      return [numberInput(form, place, place.name, place.value, (value) => form.set(place, value))];
    case "vector":
      return vectorInputs(form, control, place);
    case "numbers":
      return [numbersInput(form, place)];
    case "flag":
      return [flagInput(form, place)];
    case "choice":
      return [choiceInput(form, place, control.choices)];
    case "file":
      return [textInput(form, place, (text) => form.set(place, text)), fileButton(form, place)];
    default:
      if (place.field.at(-1) === "color") return [colorInput(form, place)];
      return [nameInput(form, control, place, (name) => form.set(place, name))];
  }
}

/**
 * A menu of the names that a value may refer to, or else a field for any text.
 * @param {Form} form
 * @param {TextControl} control
 * @param {Place} place
 * @param {(name: string | null) => void} commit
 */
export function nameInput(form, { refersTo }, place, commit) {
  const key = `name ${pathKey(place.field)}`;
  if (!refersTo.length || form.opened.has(key)) return textInput(form, place, commit);
  const value = String(place.value ?? "");
  const names = new Set([...form.namesOf(refersTo, place.field), ...(value ? [value] : [])]);
  const options = [["", refersTo.includes("frame") ? "world" : "–"], ...[...names].map((name) => [name, name])];
  if (refersTo.some((kind) => OPEN_KINDS.includes(kind))) options.push([OTHER, "Another name…"]);
  const select = form.kept.get(key, "select", { ariaLabel: place.name });
  select.onchange = () => (select.value === OTHER ? form.open(key, place.name) : commit(select.value || null));
  showOptions(select, options, value);
  return select;
}

/**
 * @param {Form} form
 * @param {Place} place
 * @param {(text: string | null) => void} commit
 */
function textInput(form, place, commit) {
  const properties = { type: "text", ariaLabel: place.name, placeholder: String(place.usual ?? ""), spellcheck: false };
  const input = form.kept.get(`text ${pathKey(place.field)}`, "input", properties);
  input.onchange = () => commit(input.value.trim() || null);
  showValue(input, typeof place.value === "object" && place.value !== null ? JSON.stringify(place.value) : place.value);
  return input;
}

/**
 * @param {Form} form
 * @param {Place} place
 * @param {string} name
 * @param {unknown} value
 * @param {(value: number | null) => void} commit
 * @param {unknown} [placeholder]
 */
function numberInput(form, place, name, value, commit, placeholder = place.usual) {
  const properties = { type: "number", step: "any", ariaLabel: name, placeholder: String(placeholder ?? "") };
  const input = form.kept.get(`number ${pathKey(place.field)} ${name}`, "input", properties);
  input.onchange = () => {
    if (input.validity.badInput) form.refuse(`${name} is left as it was: type a number.`);
    else commit(input.value === "" ? null : input.valueAsNumber);
  };
  showValue(input, numberOf(value));
  return input;
}

/**
 * Each input sends only its own number, as its neighbours may be out of date.
 * @param {Form} form
 * @param {VectorControl} control
 * @param {Place} place
 */
function vectorInputs(form, control, place) {
  const numbers = Array.isArray(place.value) ? place.value : [];
  const size = Math.max(control.size ?? form.jointCount, numbers.length);
  const blank = Array.from({ length: size }, (_, index) => place.usual?.[index] ?? control.item.min ?? 0);
  return blank.map((usual, index) => {
    const component = componentOf(place.field.at(-1), index);
    const commit = (/** @type {number | null} */ value) => form.set(place, value ?? usual, { index, blank });
    return numberInput(form, place, `${place.name} ${component}`, numbers[index], commit, place.usual?.[index] ?? component);
  });
}

/**
 * @param {Form} form
 * @param {Place} place
 */
function numbersInput(form, place) {
  const shown = { ...place, usual: "1, 2, 3", value: Array.isArray(place.value) ? place.value.join(", ") : place.value };
  return textInput(form, shown, (text) => {
    const numbers = text?.split(/[\s,;]+/).filter(Boolean).map(Number) ?? null;
    if (numbers?.every(Number.isFinite) === false) form.refuse(`${place.name} is left as it was: type numbers, with commas between.`);
    else form.set(place, numbers);
  });
}

/**
 * @param {Form} form
 * @param {Place} place
 */
function flagInput(form, place) {
  const usual = Boolean(place.usual);
  const properties = { type: "checkbox", ariaLabel: place.name, checked: isOn(place.value ?? usual) };
  const input = form.kept.get(`flag ${pathKey(place.field)}`, "input", properties);
  input.onchange = () => form.set(place, input.checked === usual && !place.isRequired ? null : input.checked);
  return input;
}

/**
 * @param {Form} form
 * @param {Place} place
 * @param {(string | number)[]} choices
 */
function choiceInput(form, place, choices) {
  const given = String(place.value ?? "");
  const words = choices.map(String);
  const value = words.find((word) => word.toLowerCase() === given.toLowerCase()) ?? given;
  const options = [...new Set([...words, value])].filter(Boolean).map((word) => [word, word]);
  const usual = place.usual ?? words.find((word) => place.help?.includes(`By default ${word}.`));
  if (!place.isRequired || !value) options.unshift(["", usual ? `(${usual})` : "–"]);
  const select = form.kept.get(`choice ${pathKey(place.field)}`, "select", { ariaLabel: place.name });
  select.onchange = () => form.set(place, choices[words.indexOf(select.value)] ?? null);
  showOptions(select, options, value);
  return select;
}

/**
 * @param {Form} form
 * @param {Place} place
 */
function colorInput(form, place) {
  const input = form.kept.get(`color ${pathKey(place.field)}`, "input", { type: "color", ariaLabel: place.name });
  input.onchange = () => form.set(place, input.value);
  if (input !== document.activeElement) showValue(input, /^#[0-9a-f]{6}$/i.test(place.value) ? place.value : NO_COLOR);
  return input;
}

/**
 * @param {Form} form
 * @param {Place} place
 */
function fileButton(form, place) {
  const onclick = () => form.chooseFile(place);
  return form.kept.get(`file ${pathKey(place.field)}`, "button", { textContent: "…", ariaLabel: `Choose ${place.name}`, onclick });
}
