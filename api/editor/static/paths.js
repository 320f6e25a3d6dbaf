// Paths to the values of the text.

/** @import { Path } from "./state.js" */

/** @param {Path} path */
export function pathKey(path) {
  return JSON.stringify(path);
}

/**
 * @param {Path | null | undefined} path
 * @param {Path | null | undefined} start
 */
export function startsWith(path, start) {
  return Boolean(path && start?.every((step, depth) => path[depth] === step));
}

/**
 * @param {Path | null | undefined} a
 * @param {Path | null | undefined} b
 */
export function samePath(a, b) {
  return a?.length === b?.length && startsWith(a, b);
}

/**
 * @param {unknown} value
 * @returns {value is Record<string, any>}
 */
export function isMapping(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/**
 * Null if there is none.
 * @param {any} data
 * @param {Path} path
 * @returns {any}
 */
export function valueAt(data, path) {
  let value = data;
  for (const step of path) {
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, step)) return null;
    value = value[step];
  }
  return value;
}

/**
 * A copy of some data with another value at a path. Null removes the value.
 * @param {any} data
 * @param {Path} path
 * @param {unknown} value
 * @returns {any}
 */
export function withValue(data, path, value) {
  if (!path.length) return value;
  if (value === null && valueAt(data, path) === null) return data;
  const [step, ...rest] = path;
  const inner = withValue(valueAt(data, [step]), rest, value);
  if (typeof step === "number") {
    const items = Array.isArray(data) ? data : [];
    return inner === null ? items.toSpliced(step, 1) : items.toSpliced(step, 1, inner);
  }
  return { ...(isMapping(data) ? data : {}), [step]: inner };
}

/**
 * Whether a flag is set. As in the scenario's reader, it may be a word such as `no` or `Off`.
 * @param {unknown} value
 */
export function isOn(value) {
  return /^(1|on|t|true|y|yes)$/i.test(String(value).trim());
}

/**
 * The number that a value stands for, also one in quotes; or else null.
 * @param {unknown} value
 */
export function numberOf(value) {
  const number = typeof value === "string" && value.trim() ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : null;
}
