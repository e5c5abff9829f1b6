import { addTo } from "./order.js";
/** @import { Step } from "./story.js" */

/** @typedef {{lane: string, laneNumber: number, isFirst: boolean, steps: Step[]}} Row */
/** @typedef {(step: Step) => number[]} Extent From where to where a step needs its row. */

const maxRowsInLane = 16;
const laneOrder = new Intl.Collator("en", { numeric: true });

/**
 * As planned. An instantaneous action takes some room, so that its mark lies on no other.
 * @param {number} plannedEnd Of the whole plan.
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
 * A lane for each agent, with as many rows as it has actions at once. Instantaneous ones have rows of their own.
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
 * The steps of a new plan take the place of the old ones, so they never need a row for those.
 * @param {Step[]} steps
 * @param {Extent} extentOf
 */
function packLane(steps, extentOf) {
    const items = steps.map((step) => ({ step, extent: extentOf(step) }));
    /** @type {(typeof items)[]} */
    const rows = [];
    for (const item of items.sort((a, b) => a.step.since - b.step.since || a.extent[0] - b.extent[0])) {
        const busyUntil = rows.map((row) => {
            const last = row[row.length - 1];
            return last.step.since < item.step.since ? -Infinity : last.extent[1];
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
