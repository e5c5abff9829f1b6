import { isShown } from "./moment.js";
import { countUntil } from "./story.js";
/** @import { Moment } from "./moment.js" */

// A scale turns times into positions along the chart. The chart pans and zooms in positions.

/**
 * Lists round numbers in a range, at least `rough` apart.
 * @param {number} from
 * @param {number} span
 * @param {number} rough
 */
function listRoundNumbers(from, span, rough) {
    const power = 10 ** Math.floor(Math.log10(rough));
    const gap = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
    const first = Math.max(0, Math.ceil(from / gap));
    return Array.from({ length: Math.floor((from + span) / gap) - first + 1 }, (_, at) => (first + at) * gap);
}

/** A scale on which the position equals the time. */
export class LinearScale {
    minSpan = 0.001;

    /** @param {number} time */
    positionOf(time) {
        return time;
    }

    /**
     * @param {number} start
     * @param {number} end
     */
    extentOf(start, end) {
        return [start, end];
    }

    /**
     * @param {number} from
     * @param {number} span
     * @param {number} rough The least distance between two ticks.
     */
    listTicks(from, span, rough) {
        return listRoundNumbers(from, span, rough).map((time) => ({ position: time, time }));
    }
}

/**
 * A scale for plans of instantaneous actions, with one column for each start time. Each action has room for a label,
 * and the order is visible, however close or far apart the times are.
 */
export class ColumnScale {
    minSpan = 1;

    /** @param {Moment} moment */
    constructor(moment) {
        const shown = moment.bars.filter(isShown);
        const setbacks = shown.flatMap((bar) => bar.step.setbacks).filter((setback) => setback.time <= moment.time);
        const starts = [...new Set([...shown, ...setbacks].map((each) => each.start))].sort((a, b) => a - b);
        this.columns = starts.map((time) => ({ time }));
        this.end = Math.max(moment.end, moment.time);
    }

    /** @param {number} time */
    positionOf(time) {
        const column = countUntil(this.columns, time) - 1;
        if (column < 0) {
            return 0;
        }
        const [from, to] = [this.columns[column].time, this.columns[column + 1]?.time ?? this.end];
        return column + (time > from ? Math.min((time - from) / (to - from), 1) : 0);
    }

    /**
     * Returns an extent of whole columns, at least one.
     * @param {number} start
     * @param {number} end
     */
    extentOf(start, end) {
        const first = Math.min(Math.floor(this.positionOf(start)), this.columns.length - 1);
        // Sums of times are not exact, and an end just past a start must not take that start's column too.
        return [first, Math.max(first + 1, Math.ceil(this.positionOf(end - 1e-7)))];
    }

    /**
     * @param {number} from
     * @param {number} span
     * @param {number} rough
     */
    listTicks(from, span, rough) {
        return listRoundNumbers(from, span, Math.max(rough, 1))
            .filter((position) => position < this.columns.length)
            .map((position) => ({ position, time: Number(this.columns[position].time.toFixed(3)) }));
    }
}
