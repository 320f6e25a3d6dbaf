// What the server tells the page, and the page's own state. Lengths are in metres, and poses in the world.

/** @import { Body, Playback, PoseRow, Vector } from "/editor/viewer.js" */
/** @import { Forms } from "./schema.js" */

/** @typedef {(string | number)[]} Path to a value of the text */

/**
 * Something that can be selected. The poses of a TCP and of a tool's shape are in the flange's frame.
 * @typedef {object} Item
 * @property {number} id stays the same while the text changes
 * @property {string} kind one of `api.editor.items.Kind`
 * @property {string} name
 * @property {Path} path
 * @property {number[] | null} lines the first and the last, if the text has it
 * @property {PoseRow | null} pose
 * @property {PoseRow} [frame] of the frame that it is written in
 * @property {PoseRow[]} [stages] a door's displacements, from shut to open
 * @property {Vector[][]} [outline] the edges of a pallet's boxes
 */

/**
 * An item; or the arm's TCP, of the kind "arm"; or a stop that the text does not list, which has no path.
 * @typedef {Partial<Item> & { kind: string, step?: string }} Selection
 */

/** @typedef {{ step: string, solids: string[], configuration: number[] | null, point: Vector | null }} Failure */

/**
 * One stop of the job, once its patterns are unrolled.
 * @typedef {object} Stop
 * @property {string} name
 * @property {boolean} ok
 * @property {string} detail
 * @property {Path | null} path of the item that it comes from
 * @property {PoseRow} pose
 * @property {Vector[][]} runs its approach and its retreat
 * @property {Vector[]} [curve] the line or the arc that leads to it
 * @property {number} spin
 * @property {number[] | null} configuration
 * @property {Failure | null} failure
 */

/** @typedef {{ name: string, range: number[], scale: number, unit: string, home: number }} Joint */
/** @typedef {{ label: string, metres: number, solids: string[], point: Vector }} Gap */

/**
 * The arm at some joints.
 * @typedef {object} Arm
 * @property {number[]} joints
 * @property {PoseRow[]} links
 * @property {PoseRow} flange
 * @property {PoseRow} tcp
 * @property {string} tcpName
 * @property {string[]} tcps the names of the mounted tool's
 * @property {number[][]} solutions
 * @property {number} solution
 * @property {boolean} reached
 * @property {string[]} red the solids that are too near to another
 * @property {Vector[]} contacts where they are
 * @property {{ text: string, point: Vector } | null} fault
 * @property {Gap[]} gaps
 * @property {{ bodies: Body[] }} scene the parts, and what signals have moved
 */

/** @typedef {{ obstacle: string, number: number, role: string | null, point: Vector, rim: Vector, normal: Vector, label: string }} Hole */
/** @typedef {{ do: string, path?: Path, after?: Path | null, on?: Path, [key: string]: any }} Change */
/** @typedef {{ points: Vector[], label: string, change: Change, isArrow?: boolean, obstacle?: string }} Guide a line to choose */

/**
 * What the pointer is on.
 * @typedef {object} Spot
 * @property {Vector} point
 * @property {Vector} normal
 * @property {string} label
 * @property {Path} [on] the obstacle there
 * @property {Hole} [hole]
 * @property {Guide} [guide]
 */

/** @typedef {{ line: number | null, message: string, path: Path | null }} Mistake */
/** @typedef {{ model: string | null, name: string, models: string[], isUr: boolean, reach: number }} Robot */
/** @typedef {{ length: string, angle: string, metres: number }} Units */
/** @typedef {{ error?: string, verdict?: string, headline?: string, lines: string[], warnings?: string[] }} Result */

/** The page's state at first. */
export function initialState() {
  return {
    /** @type {Forms | null} */ forms: null,
    /** @type {any} what the text says */ data: null,
    /** @type {Record<string, string[]>} by kind, the names that can be referred to */ names: {},
    /** @type {Units} */ units: { length: "m", angle: "rad", metres: 1 },
    /** @type {Item[]} */ items: [],
    /** @type {Stop[]} */ stops: [],
    /** @type {Robot | null} */ robot: null,
    /** @type {Joint[]} */ joints: [],
    /** @type {Mistake[]} */ mistakes: [],
    /** @type {string[]} */ warnings: [],
    /** @type {string[]} what the check of the stops warns of */ cautions: [],
    /** Whether `stops` are those of the text. */ checked: false,
    /** Whether the forms show a change that is not in the text yet. */ waiting: false,
    /** Whether the view shows an earlier cell, as the text's cannot be read. */ stale: false,

    /** @type {Selection | null} */ selected: null,
    /** @type {Set<number>} the ids of the items that are not drawn */ hidden: new Set(),
    /** The stage at which the selected door is drawn. */ doorStage: 0,

    /** @type {number[]} the joints that were asked for */ wanted: [],
    /** @type {Arm | null} what the server found there */ arm: null,
    /** @type {string | null} the TCP that is jogged, if it is not the stop's */ tcp: null,
    /** The stop whose parts are shown. */ step: "",
    /** Whether the arm goes to that stop. */ following: true,
    /** @type {Failure | null} what blocks it */ blocking: null,

    /** @type {string | null} what a click in the view does */ action: null,
    /** @type {Vector[]} the points that it has had so far */ clicked: [],
    /** @type {Hole[]} */ holes: [],
    /** @type {Guide[]} */ guides: [],
    /** @type {Spot | null} */ hover: null,
    turning: false,
    /** @type {number | "plane" | null} */ handle: null,
    /** @type {DOMMatrix | null} the selection's pose, ahead of the server */ dragged: null,

    /** @type {AbortController | null} */ planning: null,
    /** @type {Result | null} */ result: null,
    /** @type {Playback | null} */ playback: null,
    /** @type {{ marked: string, words: string } | null} set while the view shows a cell that is only proposed */ preview: null,
  };
}

/**
 * Whether the stops were checked in the cell that the page shows.
 * @param {State} state
 */
export function isChecked({ checked, waiting }) {
  return checked && !waiting;
}

/** @typedef {ReturnType<typeof initialState>} State */
