import { byId, h, patch } from "./dom.js";
import { decimal, signed } from "./format.js";
/** @import { Child } from "./dom.js" */
/** @import { Moment } from "./moment.js" */

/**
 * @param {string} name
 * @param {string} value
 * @param {Child} note
 * @param {boolean} isBad
 */
function tile(name, value, note, isBad = false) {
    return h(
        `div.tile${isBad ? ".bad" : ""}`,
        { role: "group", "aria-label": name },
        h("span.name", {}, name),
        h("strong", {}, value),
        h("span.note", {}, note),
    );
}

/**
 * @param {Moment} moment
 * @param {number} warnings
 * @param {number} standing
 */
export function showTiles(moment, warnings, standing) {
    const { counts, isOver } = moment;
    const all = counts.waiting + counts.running + counts.finished + counts.failed;
    patch(
        byId("tiles"),
        tile("Time", decimal(moment.time), moment.age ? `projections ${moment.age}` : "in the plan's units"),
        tile(
            "Finished",
            `${decimal(counts.finished)} of ${decimal(all)}`,
            h("progress", { max: all || 1, value: counts.finished, "aria-label": "Finished actions" }),
        ),
        tile(
            "Under way",
            decimal(counts.running),
            `${decimal(counts.waiting)} ${isOver ? "not released" : "waiting"}, ${decimal(counts.failed)} failed`,
        ),
        isOver ? tileOfActualEnd(moment) : tileOfProjectedEnd(moment),
        isOver ? tileOfMisses(moment) : tileOfSlack(moment),
        tile(
            "Warnings",
            decimal(warnings),
            `${decimal(standing)} ${isOver ? "stood at the end" : standing === 1 ? "still stands" : "still stand"}`,
            standing > 0,
        ),
    );
}

/**
 * @param {Moment} moment
 * @param {number} end
 */
function compareWithPlan({ story }, end) {
    return `${signed(end - story.head.planned_end)} against ${decimal(story.head.planned_end)} planned`;
}

/** @param {Moment} moment */
function tileOfActualEnd(moment) {
    return moment.state.state === "success"
        ? tile("Makespan", decimal(moment.end), compareWithPlan(moment, moment.end))
        : tile("Ended at", decimal(moment.state.time), `${decimal(moment.story.head.planned_end)} planned`, true);
}

/** @param {Moment} moment */
function tileOfProjectedEnd(moment) {
    const { outlook, age } = moment;
    if (outlook.end === null || moment.failure) {
        const cause = moment.state.state === "stopping" ? "the run is being stopped" : "a failure stands";
        return tile("Projected end", "–", `unknown: ${cause}`, true);
    }
    const end = Math.max(outlook.end, moment.end);
    return tile("Projected end", decimal(end), compareWithPlan(moment, end) + (age && `, ${age}`));
}

/** @param {Moment} moment */
function tileOfMisses({ outlook: { deadline_count: count }, story, state }) {
    if (count > 0) {
        return tile("Deadlines missed", decimal(count), "met late or never", true);
    }
    const unlessFailed = story.hasDeadlines() ? "all deadlines were met" : "the plan has no deadline";
    // The run may have failed on a constraint that has no time.
    return tile("Deadlines missed", "0", state.state === "failed" ? "but the run has failed" : unlessFailed);
}

/** @param {Moment} moment */
function tileOfSlack({ outlook: { deadlines }, story, age }) {
    if (deadlines.length === 0) {
        return tile("Least slack", "–", story.hasDeadlines() ? "all deadlines are met" : "the plan has no deadline");
    }
    const [, due, projected, standing] = deadlines[0];
    if (standing === "blocked") {
        return tile("Least slack", "–", "a failure blocks a deadline", true);
    }
    if (standing === "missed") {
        return tile("Least slack", "–", "a deadline is missed", true);
    }
    const note = standing === "late" ? "a deadline was missed" : projected > due ? "a deadline is out of reach" : "";
    return tile("Least slack", decimal(due - projected), (note || "before a deadline") + (age && `, ${age}`), !!note);
}
