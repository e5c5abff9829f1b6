import { addTo } from "./order.js";
/** @import { Step } from "./story.js" */

/** @typedef {{lane: string, laneNumber: number, isFirst: boolean, steps: Step[]}} Row */
/** @typedef {(step: Step) => number[]} Extent The range that a step occupies in its row. */

const maxRowsInLane = 16;
const laneOrder = new Intl.Collator("en", { numeric: true });

/**
 * Returns the planned extents. An instantaneous action gets some width, so that its mark covers no other mark.
 * @param {number} plannedEnd The planned end of the whole plan.
 * @returns {Extent}
 */
export function plannedExtent(plannedEnd) {
    // The planned gap between events is no overlap, whichever way it was rounded.
    const tolerance = Math.min(0.005, plannedEnd / 1000);
    return (step) => [
        step.plannedStart,
        step.isInstant ? step.plannedStart + plannedEnd / 20 : step.plannedEnd - tolerance,
    ];
}

/**
 * Gives each agent a lane, with as many rows as it has concurrent actions. Instantaneous actions have separate rows.
 * @param {Step[]} steps
 * @param {Extent} extentOf
 */
export function layOutRows(steps, extentOf) {
    /** @type {Map<string, Step[]>} */
    const lanes = new Map();
    steps.forEach((step) => addTo(lanes, step.lane, step));
    /** @type {Row[]} */
    const rows = [];
    [...lanes.keys()].sort(laneOrder.compare).forEach((name, laneNumber) => {
        [false, true]
            .map((isInstant) => (lanes.get(name) ?? []).filter((step) => step.isInstant === isInstant))
            .flatMap((some) => packLane(some, extentOf))
            .forEach((packed, at) =>
                rows.push({ lane: name || "(other)", laneNumber, isFirst: at === 0, steps: packed }),
            );
    });
    const rowOf = new Int32Array(steps.length);
    rows.forEach((row, at) => row.steps.forEach((step) => (rowOf[step.index] = at)));
    return { rows, rowOf };
}

/**
 * Packs a lane's steps into rows. The steps of a new plan replace the old steps, so they may share their rows. So
 * may those of later jobs, whose planned times leave out the waits for their turn.
 * @param {Step[]} steps
 * @param {Extent} extentOf
 */
function packLane(steps, extentOf) {
    const items = steps.map((step) => ({ step, extent: extentOf(step) }));
    /** @type {(typeof items)[]} */
    const rows = [];
    const jobOf = (/** @type {Step} */ step) => step.jobPlan ?? -1;
    items.sort((a, b) => a.step.since - b.step.since || jobOf(a.step) - jobOf(b.step) || a.extent[0] - b.extent[0]);
    for (const item of items) {
        const busyUntil = rows.map((row) => {
            const last = row[row.length - 1];
            const isSuperseded = item.step.job
                ? last.step.jobPlan !== item.step.jobPlan
                : last.step.since < item.step.since && !item.step.isAppended;
            return isSuperseded ? -Infinity : last.extent[1];
        });
        const free = busyUntil.findIndex((end) => end <= item.extent[0]);
        if (free < 0 && rows.length < maxRowsInLane) {
            rows.push([item]);
        } else {
            rows[free < 0 ? busyUntil.indexOf(Math.min(...busyUntil)) : free].push(item);
        }
    }
    return rows.map((row) => row.map((item) => item.step));
}
