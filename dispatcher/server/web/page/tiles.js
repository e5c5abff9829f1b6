import { byId, h, patch } from "./dom.js";
import { decimal, signed } from "./format.js";
import { lastUntil } from "./story.js";
/** @import { Child } from "./dom.js" */
/** @import { JobView } from "./jobs.js" */
/** @import { Moment } from "./moment.js" */
/** @import { IntakeEntry } from "./wire.js" */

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
 * @param {JobView[]} jobs
 * @param {number} warnings
 * @param {number} certain How many warnings stand, without those of a forecast.
 */
export function showTiles(moment, jobs, warnings, certain) {
    const { isOver } = moment;
    const standing = certain + (moment.forecast?.chances.standing_warnings ?? 0);
    const intake = lastUntil(moment.story.intakes, moment.time);
    patch(
        byId("tiles"),
        tile("Time", decimal(moment.time), moment.age ? `projections ${moment.age}` : "in the plan's units"),
        ...(intake ? tilesOfJobs(jobs, intake) : tilesOfPlan(moment)),
        tile(
            "Warnings",
            decimal(warnings),
            `${decimal(standing)} ${isOver ? "stood at the end" : standing === 1 ? "still stands" : "still stand"}`,
            standing > 0,
        ),
    );
}

/** @param {Moment} moment */
function tilesOfPlan(moment) {
    const { counts, isOver } = moment;
    const all = counts.waiting + counts.running + counts.finished + counts.failed;
    return [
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
    ];
}

/**
 * The totals are those of the whole run, and not only of the part that is shown.
 * @param {JobView[]} jobs
 * @param {IntakeEntry} intake
 */
function tilesOfJobs(jobs, { totals }) {
    const inHand = jobs.map(({ status }) => status).filter((status) => !status.over);
    const [running, waiting, failed] = ["running", "waiting", "failed"].map(
        (state) => inHand.filter((status) => status.state === state).length,
    );
    const late = inHand.filter((status) => status.late).length;
    const states = `${decimal(running)} running, ${decimal(waiting)} waiting${failed ? `, ${decimal(failed)} failed` : ""}`;
    return [
        tile("Jobs in hand", decimal(inHand.length), states, failed > 0),
        tile("Jobs done", decimal(totals.done), `${decimal(totals.failed)} failed, ${decimal(totals.dropped)} dropped`),
        tile("Late in hand", decimal(late), `${decimal(totals.late)} done late`, late > 0),
        totals.done > 0
            ? tile("Mean wait", decimal(totals.mean_wait), `${decimal(totals.mean_flow)} from arrival to end`)
            : tile("Mean wait", "–", "no job is done yet"),
    ];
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
