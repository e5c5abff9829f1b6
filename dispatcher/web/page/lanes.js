import { addTo } from "./order.js";
/** @import { Step } from "./story.js" */

/** @typedef {{lane: string, laneNumber: number, isFirst: boolean, steps: Step[]}} Row */

const maxRowsInLane = 16;
// The planned gap between events is no overlap, whichever way it was rounded.
const overlapTolerance = 0.005;

/**
 * A lane for each agent, with as many rows as it has actions planned at once.
 * @param {Step[]} steps
 */
export function layOutRows(steps) {
    /** @type {Map<string, Step[]>} */
    const lanes = new Map();
    steps.forEach((step) => addTo(lanes, step.lane, step));
    const names = [...lanes.keys()].sort(new Intl.Collator("en", { numeric: true }).compare);
    /** @type {Row[]} */
    const rows = [];
    names.forEach((name, laneNumber) => {
        packLane(lanes.get(name) ?? []).forEach((packed, at) => {
            rows.push({ lane: name || "(other)", laneNumber, isFirst: at === 0, steps: packed });
        });
    });
    const rowOf = new Int32Array(steps.length);
    rows.forEach((row, at) => row.steps.forEach((step) => (rowOf[step.index] = at)));
    return { rows, rowOf };
}

/**
 * The steps of a new plan take the place of the old ones, so they never need a row for those.
 * @param {Step[]} steps
 */
function packLane(steps) {
    /** @type {Step[][]} */
    const rows = [];
    for (const step of steps.sort((a, b) => a.since - b.since || a.plannedStart - b.plannedStart)) {
        const busyUntil = rows.map((row) => {
            const last = row[row.length - 1];
            return last.since < step.since ? -Infinity : last.plannedEnd;
        });
        const free = busyUntil.findIndex((end) => end <= step.plannedStart + overlapTolerance);
        if (free < 0 && rows.length < maxRowsInLane) {
            rows.push([step]);
        } else {
            rows[free < 0 ? busyUntil.indexOf(Math.min(...busyUntil)) : free].push(step);
        }
    }
    return rows;
}
