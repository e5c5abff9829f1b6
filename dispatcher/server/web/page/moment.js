import { decimal } from "./format.js";
import { lastUntil } from "./story.js";
/** @import { FixedPoint, Neighbour } from "./order.js" */
/** @import { Step, StepChange, Story } from "./story.js" */
/** @import { Forecast, Outlook, Phase } from "./wire.js" */

/**
 * @typedef {object} Bar A step's state at one time. Future times are projected.
 * @property {Step} step
 * @property {Phase | "future"} phase "future" is for a step that a later plan adds.
 * @property {number} start
 * @property {number} end
 * @property {number | null} slack The delay that is possible before a deadline is missed.
 * @property {number | null} slackToEnd The delay that is possible before the plan ends later.
 * @property {StepChange} [change]
 * @property {boolean} isCritical
 */

/**
 * @typedef {object} StartWindow When a waiting step may start.
 * @property {number} earliest
 * @property {number | null} latest A later start loses a deadline. Null if no deadline depends on the step.
 * @property {boolean} isMissed
 */

/** @param {Bar} bar */
export function isShown(bar) {
    return bar.phase !== "future" && bar.phase !== "dropped";
}

/** A run at one time: what had happened by then, and what was projected. */
export class Moment {
    counts = { waiting: 0, running: 0, finished: 0, failed: 0, dropped: 0, future: 0 };
    /** @type {Bar[]} From first to last. */
    criticalPath = [];
    /** @type {FixedPoint | null} The fixed time that the first critical step waits for. */
    criticalGate = null;
    /** @type {Bar | undefined} The first of the failed steps to fail, except steps stopped with the whole run. */
    failure;

    /**
     * @param {Story} story
     * @param {Outlook} outlook The last projection at or before `time`.
     * @param {number} time
     * @param {boolean} isLive If true, the projection is up to date.
     * @param {Forecast | null} forecast
     */
    constructor(story, outlook, time, isLive, forecast) {
        this.story = story;
        this.outlook = outlook;
        this.time = time;
        this.isLive = isLive;
        this.orderNumber = story.orderNumberAt(time);
        this.order = story.order(this.orderNumber);
        this.state = lastUntil(story.states, time) ?? story.states[0];
        this.isOver = ["success", "failed", "cancelled"].includes(this.state.state);
        this.forecast = this.isOver ? null : forecast;
        const bands = this.forecast?.part === story.head.part ? this.forecast.bands : [];
        /** The percentiles of the ends that are forecast, by step. */
        this.bands = new Map(bands.map(([step, p5, p50, p95]) => [step, { p5, p50, p95 }]));
        /** A text such as "as of 12.5" if the projection is from an earlier time; otherwise empty. */
        this.age = !isLive && !this.isOver && time > outlook.time ? `as of ${decimal(outlook.time)}` : "";
        this.bars = story.steps.map((step) => this.#recordedBar(step));
        this.#project();
        /** @type {Bar | undefined} */
        let last;
        this.end = 0;
        for (const bar of this.bars) {
            this.counts[bar.phase] += 1;
            this.end = isShown(bar) ? Math.max(this.end, bar.end) : this.end;
            last = isShown(bar) && !this.isLeftOut(bar) && (!last || bar.end > last.end) ? bar : last;
            if (bar.change && bar.phase === "failed" && bar.change.ending !== "stopped") {
                this.failure = bar.change.serial < (this.failure?.change?.serial ?? Infinity) ? bar : this.failure;
            }
        }
        this.#traceBack(this.failure ?? last);
    }

    /**
     * Returns whether the run has ended without this step. The step's times then only place it in the chart.
     * @param {Bar} bar
     */
    isLeftOut(bar) {
        return this.isOver && bar.phase === "waiting";
    }

    /**
     * Returns the step's window, or null unless the step waits and the projection has it.
     * @param {Bar} bar
     * @returns {StartWindow | null}
     */
    windowOf({ phase, start, slack, slackToEnd }) {
        if (this.isOver || phase !== "waiting" || slackToEnd === null) {
            return null;
        }
        // A recorded time has six decimals, and anything less is an error of the subtraction.
        return { earliest: start, latest: slack === null ? null : start + slack, isMissed: (slack ?? 0) < -5e-7 };
    }

    /** @param {{node: number, point?: FixedPoint | null}} event */
    timeOf({ node, point }) {
        if (node < 0) {
            return point?.[1] ?? 0;
        }
        return node % 2 === 0 ? this.bars[node >> 1].start : this.bars[node >> 1].end;
    }

    /** @param {{node: number, point?: FixedPoint | null}} event */
    hasHappened(event) {
        if (event.node < 0) {
            return this.timeOf(event) <= this.time;
        }
        const { phase } = this.bars[event.node >> 1];
        return phase === "finished" || phase === "dropped" || (phase === "running" && event.node % 2 === 0);
    }

    /**
     * Returns the step's order. A new order has only future events, so a started step uses the order at its start.
     * @param {Bar} bar
     */
    orderOf(bar) {
        return this.story.order(this.orderNumberOf(bar));
    }

    /**
     * @param {number} node A step's start or end.
     * @returns {Neighbour[]}
     */
    before(node) {
        const bar = this.bars[node >> 1];
        const own = this.orderOf(bar)?.before(node) ?? [];
        // An end can wait for more under a later order.
        const isOpenEnd = bar.phase === "running" && node % 2 === 1 && this.orderOf(bar) !== this.order;
        return isOpenEnd ? (this.order?.before(node) ?? []) : own;
    }

    /**
     * @param {number} node A step's start or end.
     * @returns {Neighbour[]}
     */
    after(node) {
        return Array.from({ length: this.orderNumber + 1 }, (_, number) =>
            (this.story.order(number)?.after(node) ?? []).filter(
                (next) => next.node >= 0 && this.orderNumberOf(this.bars[next.node >> 1]) === number,
            ),
        ).flat();
    }

    /**
     * Returns the deadlines on the step's events, each with whether it is or will be missed.
     * @param {Bar} bar
     */
    deadlinesOf(bar) {
        // A new order lacks the deadlines of past events, so a past event uses the orders under which it ran.
        const first = this.orderNumberOf(bar);
        const last = bar.phase === "finished" ? this.story.orderNumberAt(bar.change?.time ?? 0) : this.orderNumber;
        const under = (/** @type {number} */ number) => this.story.order(number)?.deadlines.get(bar.step.index) ?? [];
        const earlier = first === last ? [] : under(first).filter((each) => this.hasHappened(each));
        const later = under(last).filter(
            ({ node, due }) => !earlier.some((one) => one.node === node && one.due === due),
        );
        return [...earlier, ...later].map(({ node, due }) => {
            const isNeverMet = this.isOver && !this.hasHappened({ node });
            return { node, due, isNeverMet, isMissed: isNeverMet || this.timeOf({ node }) > due };
        });
    }

    /**
     * Returns the nearest failed step that a waiting step depends on, directly or indirectly.
     * @param {Bar} bar
     */
    findBlocker(bar) {
        const nodes = new Set(this.counts.failed > 0 && bar.phase === "waiting" ? [2 * bar.step.index] : []);
        for (const node of nodes) {
            if (this.bars[node >> 1].phase === "failed") {
                return this.bars[node >> 1];
            }
            const earlier = [...this.before(node), { node: node - (node % 2) }];
            earlier.filter((each) => each.node >= 0 && !this.hasHappened(each)).forEach((each) => nodes.add(each.node));
        }
        return undefined;
    }

    /** @param {Bar} bar */
    orderNumberOf(bar) {
        return bar.change?.id !== undefined && bar.phase !== "waiting" ? bar.change.order : this.orderNumber;
    }

    /**
     * @param {Step} step
     * @returns {Bar}
     */
    #recordedBar(step) {
        const change = lastUntil(step.changes, this.time);
        const phase = step.since > this.time ? "future" : (change?.phase ?? "waiting");
        const ran = phase === "waiting" ? undefined : change;
        const start = ran?.start ?? step.plannedStart;
        const end = ran?.end ?? step.plannedEnd;
        return { step, phase, start, end, slack: null, slackToEnd: null, change, isCritical: false };
    }

    #project() {
        const { steps, time } = this.outlook;
        for (let at = 0; at < steps.length; at += 5) {
            const bar = this.bars[steps[at]];
            if (bar.phase === "waiting" || (bar.phase === "running" && (bar.change?.time ?? 0) <= time)) {
                [bar.start, bar.end, bar.slack, bar.slackToEnd] = steps.slice(at + 1, at + 5);
            }
        }
        // Time has passed since the projection, and a pending event cannot be in the past. Instantaneous steps would
        // all move to the same time, so they are shifted together and keep their order.
        const commonLag = this.story.isInstant ? this.time - time : 0;
        for (const bar of this.bars) {
            if (this.isOver && bar.phase === "running") {
                bar.end = Math.max(bar.start, this.state.time);
                continue;
            }
            const lag = bar.phase === "waiting" ? Math.max(this.time - bar.start, commonLag) : this.time - bar.end;
            if (lag > 0 && (bar.phase === "waiting" || bar.phase === "running")) {
                bar.start += bar.phase === "waiting" ? lag : 0;
                bar.end += lag;
                bar.slack = bar.slack === null ? null : bar.slack - lag;
                bar.slackToEnd = bar.slackToEnd === null ? null : Math.max(0, bar.slackToEnd - lag);
            }
        }
    }

    /**
     * Builds the critical path backwards, from each step to the predecessor that constrains it most.
     * @param {Bar | undefined} last
     */
    #traceBack(last) {
        for (let bar = last; bar && !bar.isCritical && isShown(bar);) {
            bar.isCritical = true;
            this.criticalPath.push(bar);
            /** @type {{node: number, time: number, point?: FixedPoint | null}} */
            let binding = { node: -1, time: -Infinity };
            for (const side of bar.phase === "waiting" ? [0, 1] : [0]) {
                for (const event of this.before(2 * bar.step.index + side)) {
                    const time = this.timeOf(event) + event.gap - side * (bar.end - bar.start);
                    binding = time > binding.time ? { ...event, time } : binding;
                }
            }
            this.criticalGate = (binding.time > 0 && binding.point) || null;
            bar = binding.node < 0 ? undefined : this.bars[binding.node >> 1];
        }
        this.criticalPath.reverse();
    }
}
