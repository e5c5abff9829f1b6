import { Order, addTo } from "./order.js";
/** @import * as wire from "./wire.js" */

/**
 * @typedef {object} Step
 * @property {number} index
 * @property {string} name "(drive red port hub)"
 * @property {string[]} labels For within its lane, the longest first: "load steel port", "load steel", "load".
 * @property {string} lane
 * @property {number} number Among those of its name.
 * @property {number} since When it became part of the plan.
 * @property {number} plannedStart
 * @property {number} plannedEnd
 * @property {wire.Move} [move]
 * @property {wire.StepEntry[]} changes
 * @property {{time: number, text: string}[]} waits
 * @property {wire.SetbackEntry[]} setbacks
 */

/** @typedef {{name: string, flows: boolean, values: wire.LevelEntry[]}} Level */

/**
 * How many of the items, which are in the order of their times, are at or before the time.
 * @param {{time: number}[]} items
 * @param {number} time
 */
export function countUntil(items, time) {
    let [low, high] = [0, items.length];
    while (low < high) {
        const middle = (low + high) >> 1;
        if (items[middle].time <= time) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/**
 * @template {{time: number}} Item
 * @param {Item[]} items
 * @param {number} time
 * @returns {Item | undefined}
 */
export function lastUntil(items, time) {
    return items[countUntil(items, time) - 1];
}

/**
 * A move is cut short to where it goes, since "drive port" would read as a drive to the port that it leaves.
 * @param {string} name
 * @param {string} lane
 * @param {string | undefined} destination
 */
function listLabels(name, lane, destination) {
    const words = name
        .slice(1, -1)
        .split(" ")
        .filter((word, at) => at === 0 || word !== lane);
    return destination
        ? [words.join(" "), `${words[0]} → ${destination}`, `→ ${destination}`, words[0]]
        : words.map((_, cut) => words.slice(0, words.length - cut).join(" "));
}

/** All that is known of one run, sorted by what it is about. */
export class Story {
    /** @type {Step[]} */
    steps = [];
    /** @type {Level[]} */
    levels = [];
    /** @type {wire.Geography | null} */
    map = null;
    /** @type {wire.RemarkEntry[]} */
    remarks = [];
    /** @type {Map<number, wire.StandingEntry[]>} */
    standings = new Map();
    /** @type {Map<string, wire.ControllerEntry[]>} */
    controllers = new Map();
    /** @type {wire.RunEntry[]} */
    states = [];
    /** @type {string[]} */
    limits = [];
    /** @type {(wire.OrderEntry & {read?: Order})[]} */
    #orders = [];
    entryCount = 0;
    lastTime = 0;

    /** @param {wire.Head} head */
    constructor(head) {
        this.head = head;
    }

    /** @param {wire.Entry[]} entries */
    add(entries) {
        for (const entry of entries) {
            this.#take(entry);
            this.lastTime = entry.time;
        }
        this.entryCount += entries.length;
    }

    /**
     * Null if it was not kept.
     * @param {number} time
     */
    orderAt(time) {
        const entry = lastUntil(this.#orders, time);
        return entry?.order ? (entry.read ??= new Order(entry.order)) : null;
    }

    /** @param {wire.Entry} entry */
    #take(entry) {
        switch (entry.type) {
            case "cast":
                return this.#takeCast(entry);
            case "order":
                return this.#orders.push(entry);
            case "step":
                this.steps[entry.step].waits.push({ time: entry.time, text: "" });
                return this.steps[entry.step].changes.push(entry);
            case "wait":
                return this.steps[entry.step].waits.push(entry);
            case "setback":
                return this.steps[entry.step].setbacks.push(entry);
            case "level":
                return this.levels[entry.level].values.push(entry);
            case "remark":
                return this.remarks.push(entry);
            case "standing":
                return addTo(this.standings, entry.number, entry);
            case "controller":
                return addTo(this.controllers, entry.name, entry);
            case "run":
                return this.states.push(entry);
            case "limit":
                return this.limits.push(entry.text);
        }
    }

    /** @param {wire.CastEntry} cast */
    #takeCast(cast) {
        const places = new Map(cast.map?.places.map(([id, name]) => [id, name]));
        for (const [name, lane, plannedStart, plannedEnd, move] of cast.steps) {
            this.steps.push({
                index: this.steps.length,
                name,
                labels: listLabels(name, lane, move && places.get(move[2])),
                lane,
                number: 1,
                since: cast.time,
                plannedStart,
                plannedEnd,
                move,
                changes: [],
                waits: [],
                setbacks: [],
            });
        }
        this.steps.forEach((step) => (step.number = 1));
        cast.namesakes.forEach(([step, number]) => (this.steps[step].number = number));
        this.levels = cast.levels.map(([name, flows], at) => ({ name, flows, values: this.levels[at]?.values ?? [] }));
        this.map = cast.map;
    }
}
