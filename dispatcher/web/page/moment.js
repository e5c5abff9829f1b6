import { lastUntil } from "./story.js";
/** @import { Step, Story } from "./story.js" */
/** @import { Outlook, Phase, StepEntry } from "./wire.js" */

/**
 * @typedef {object} Bar How a step stands. Times that lie ahead are projected.
 * @property {Step} step
 * @property {Phase | "future"} phase The last is for a step of a plan that comes later.
 * @property {number} start
 * @property {number} end
 * @property {number | null} slack Until a deadline is missed.
 * @property {number | null} slackToEnd Until the plan ends later.
 * @property {StepEntry} [change]
 * @property {boolean} isCritical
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
    /** @type {[name: string, time: number] | null} The fixed time that the first of those waits for. */
    criticalGate = null;

    /**
     * @param {Story} story
     * @param {Outlook} outlook The last at or before the time.
     * @param {number} time
     */
    constructor(story, outlook, time) {
        this.story = story;
        this.outlook = outlook;
        this.time = time;
        this.order = story.orderAt(time);
        this.state = lastUntil(story.states, time) ?? story.states[0];
        this.isOver = ["success", "failed", "cancelled"].includes(this.state.state);
        // A large run's report has few outlooks.
        this.isStale = !this.isOver && time - outlook.time > 0.01 * Math.max(story.head.planned_end, story.lastTime);
        this.bars = story.steps.map((step) => this.#recordedBar(step));
        this.#project();
        /** @type {Bar | undefined} */
        let last;
        for (const bar of this.bars) {
            this.counts[bar.phase] += 1;
            last = isShown(bar) && (!last || bar.end > last.end) ? bar : last;
        }
        this.end = last?.end ?? 0;
        this.#traceBack(last);
    }

    /** @param {number} node */
    timeOf(node) {
        if (node < 0) {
            return this.order?.point(node)?.[1] ?? 0;
        }
        return node % 2 === 0 ? this.bars[node >> 1].start : this.bars[node >> 1].end;
    }

    /** @param {number} node */
    hasHappened(node) {
        if (node < 0) {
            return this.timeOf(node) <= this.time;
        }
        const { phase } = this.bars[node >> 1];
        return phase === "finished" || phase === "dropped" || (phase === "running" && node % 2 === 0);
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
        // Time has passed since the outlook, and what has not happened cannot lie behind it.
        for (const bar of this.bars) {
            const lag = this.time - (bar.phase === "waiting" ? bar.start : bar.end);
            if (lag > 0 && (bar.phase === "waiting" || bar.phase === "running")) {
                bar.start += bar.phase === "waiting" ? lag : 0;
                bar.end += lag;
                bar.slack = bar.slack === null ? null : bar.slack - lag;
                bar.slackToEnd = bar.slackToEnd === null ? null : Math.max(0, bar.slackToEnd - lag);
            }
        }
    }

    /**
     * From each step to the one that let it go last.
     * @param {Bar | undefined} last
     */
    #traceBack(last) {
        for (let bar = last; bar && !bar.isCritical && isShown(bar);) {
            bar.isCritical = true;
            this.criticalPath.push(bar);
            let binding = { node: -1, time: -Infinity };
            for (const side of bar.phase === "waiting" ? [0, 1] : [0]) {
                for (const { node, gap } of this.order?.before(2 * bar.step.index + side) ?? []) {
                    const time = this.timeOf(node) + gap - side * (bar.end - bar.start);
                    binding = time > binding.time ? { node, time } : binding;
                }
            }
            this.criticalGate = (binding.time > 0 && this.order?.point(binding.node)) || null;
            bar = binding.node < 0 ? undefined : this.bars[binding.node >> 1];
        }
        this.criticalPath.reverse();
    }
}
