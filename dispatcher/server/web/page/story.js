import { Order, addTo } from "./order.js";
/** @import * as wire from "./wire.js" */

/**
 * @typedef {object} Step
 * @property {number} index
 * @property {string} name "(drive red port hub)"
 * @property {string} lane
 * @property {string} subjects The arguments for the label, the most informative first: "steel port".
 * @property {[from: string, to: string] | null} journey Set if the step moves its agent to another place.
 * @property {boolean} isInstant
 * @property {number} number The step's number among steps with the same name.
 * @property {number} since When the step became part of the plan.
 * @property {number} plannedStart
 * @property {number} plannedEnd
 * @property {boolean} isAppended Whether it came on top of the earlier steps, and not with a plan.
 * @property {Job} [job]
 * @property {number} [jobPlan] The first step of the plan that it came with. A job can have several in turn.
 * @property {wire.Move} [move]
 * @property {StepChange[]} changes
 * @property {{time: number, text: string}[]} waits
 * @property {wire.SetbackEntry[]} setbacks
 */

/**
 * @typedef {wire.StepEntry & {order: number, serial: number}} StepChange `order` is the number of the order under
 *     which the attempt began, and `serial` is the number of the entry with which the phase began.
 */

/** @typedef {{name: string, steps: Step[], changes: wire.JobEntry[]}} Job */

/** @typedef {{name: string, flows: boolean, values: wire.LevelEntry[]}} Level */

/**
 * Counts the items at or before `time`. The items must be sorted by time.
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

/** All that is known about one run, grouped by topic. */
export class Story {
    /** @type {Step[]} */
    steps = [];
    /** @type {Level[]} */
    levels = [];
    /** @type {wire.Geography | null} */
    map = null;
    /** @type {wire.Layout | null} */
    layout = null;
    /** @type {wire.RemarkEntry[]} */
    remarks = [];
    /** @type {Map<number, wire.StandingEntry[]>} */
    standings = new Map();
    /** @type {Map<number, {time: number, text: string}[]>} The texts of active warnings, by warning number. */
    wordings = new Map();
    /** @type {Map<string, wire.ControllerEntry[]>} */
    controllers = new Map();
    /** @type {wire.RunEntry[]} */
    states = [];
    /** @type {string[]} */
    limits = [];
    /** @type {Job[]} */
    jobs = [];
    /** @type {Map<string, Job>} */
    #jobsInHand = new Map();
    /** @type {wire.IntakeEntry[]} */
    intakes = [];
    /** @type {{time: number, read: Order | null, unread: wire.WireOrder[]}[]} An order is read when it is needed. */
    #orders = [];
    entryCount = 0;
    lastTime = 0;
    /** Whether no action takes time. */
    isInstant = false;
    #hasDeadlines = false;

    /** @param {wire.Head} head */
    constructor(head) {
        this.head = head;
    }

    /** @param {wire.Entry[]} entries */
    add(entries) {
        for (const entry of entries) {
            this.#take(entry);
            this.lastTime = entry.time;
            this.entryCount += 1;
        }
    }

    /**
     * Returns the number of the order that is in force at `time`.
     * @param {number} time
     */
    orderNumberAt(time) {
        return countUntil(this.#orders, time) - 1;
    }

    /**
     * Returns an order, or null if the server did not keep it.
     * @param {number} number
     */
    order(number) {
        const entry = this.#orders[number];
        entry?.unread.splice(0).forEach((piece) => entry.read?.add(piece));
        return entry?.read ?? null;
    }

    /**
     * Returns the time of the revision that brought an order, or null for the first order.
     * @param {number} number
     */
    orderTime(number) {
        return number > 0 ? this.#orders[number].time : null;
    }

    hasDeadlines() {
        return this.#hasDeadlines;
    }

    /** @param {wire.Entry} entry */
    #take(entry) {
        switch (entry.type) {
            case "cast":
                return this.#takeCast(entry);
            case "order":
                this.#orders.push({ time: entry.time, read: entry.order && new Order(), unread: [] });
                return entry.order && this.#takeLinks(entry.order);
            case "links":
                return this.#takeLinks(entry.order);
            case "job":
                return this.#takeJob(entry);
            case "intake":
                return this.intakes.push(entry);
            case "step":
                return this.#takeChange(entry);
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
            case "wording":
                return addTo(this.wordings, entry.number, { time: entry.since, text: entry.text });
            case "controller":
                return addTo(this.controllers, entry.name, entry);
            case "run":
                return this.states.push(entry);
            case "limit":
                return this.limits.push(entry.text);
        }
    }

    /** @param {wire.WireOrder} piece */
    #takeLinks(piece) {
        this.#orders.at(-1)?.unread.push(piece);
        this.#hasDeadlines ||= piece.deadlines.length > 0;
    }

    /** @param {wire.JobEntry} entry */
    #takeJob(entry) {
        const { job: name, first = 0, count = 0 } = entry;
        /** @type {Job} */
        const job = this.#jobsInHand.get(name) ?? { name, steps: [], changes: [] };
        // The steps of a plan that was taken back stay, since the page can show an earlier time.
        for (const step of this.steps.slice(first, first + count)) {
            step.job = job;
            step.jobPlan = first;
            job.steps.push(step);
        }
        if (job.changes.push(entry) === 1) {
            this.jobs.push(job);
            this.#jobsInHand.set(name, job);
        }
        if (entry.over) {
            this.#jobsInHand.delete(name);
        }
    }

    /** @param {wire.StepEntry} entry */
    #takeChange(entry) {
        const { waits, changes } = this.steps[entry.step];
        const last = changes.at(-1);
        const isSameAttempt = last && last.phase !== "waiting" && last.id === entry.id && entry.id !== undefined;
        waits.push({ time: entry.time, text: "" });
        changes.push({
            ...entry,
            order: isSameAttempt ? last.order : this.#orders.length - 1,
            serial: last?.phase === entry.phase ? last.serial : this.entryCount,
        });
    }

    /** @param {wire.CastEntry} cast */
    #takeCast(cast) {
        for (const [name, plannedStart, plannedEnd, lane, subjects, journey, isInstant, move] of cast.steps) {
            this.steps.push({
                index: this.steps.length,
                name,
                lane,
                subjects,
                journey,
                isInstant,
                number: 1,
                since: cast.time,
                isAppended: cast.appended,
                plannedStart,
                plannedEnd,
                move,
                changes: [],
                waits: [],
                setbacks: [],
            });
        }
        cast.namesakes.forEach(([step, number]) => (this.steps[step].number = number));
        this.levels =
            cast.levels?.map(([name, flows], at) => ({ name, flows, values: this.levels[at]?.values ?? [] })) ??
            this.levels;
        this.map = cast.map === undefined ? this.map : cast.map;
        this.layout = cast.layout ?? this.layout;
        this.isInstant = !this.head.open && this.steps.length > 0 && this.steps.every((step) => step.isInstant);
    }
}
