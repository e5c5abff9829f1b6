import { stepButton } from "./details.js";
import { byId, h, patch, table } from "./dom.js";
import { counted, decimal } from "./format.js";
import { lastUntil } from "./story.js";
/** @import { Moment } from "./moment.js" */
/** @import { Job } from "./story.js" */
/** @import { JobEntry } from "./wire.js" */

/** @typedef {{job: Job, status: JobEntry}} JobView A job at one time. */

const maxJobRows = 100;
const jobTags = { waiting: "", running: ".busy", done: ".good", failed: ".bad", dropped: "" };

/**
 * Lists the jobs that had come by the moment. Those in hand have the ends and reasons of its projection.
 * @param {Moment} moment
 * @returns {JobView[]}
 */
export function listJobs({ story, outlook, time }) {
    const projected = new Map((outlook.jobs ?? []).map(([name, end, reason]) => [name, { expected_end: end, reason }]));
    return story.jobs.flatMap((job) => {
        const status = lastUntil(job.changes, time);
        const isProjected = status && !status.over && status.time <= outlook.time;
        return status ? { job, status: isProjected ? { ...status, ...projected.get(job.name) } : status } : [];
    });
}

/**
 * Returns the step of a job that tells most: one that has failed, is under way or comes next, or else its last.
 * @param {Moment} moment
 * @param {Job} job
 */
function findPresentStep({ bars }, { steps }) {
    const inPhase = (/** @type {string} */ phase) => steps.filter((step) => bars[step.index].phase === phase);
    return [...inPhase("failed"), ...inPhase("running"), ...inPhase("waiting"), ...inPhase("finished").reverse()].at(0);
}

/** @param {JobEntry} status */
function describeDue({ due, late, over, end, expected_end: expected }) {
    const lateness = (end ?? expected ?? -Infinity) - (due ?? Infinity);
    if (late) {
        return h("span.tag.bad", {}, lateness > 0 ? `${decimal(lateness)} late` : "late");
    }
    return !over && lateness > 0 && h("span.tag", {}, "at risk");
}

/**
 * @param {Moment} moment
 * @param {JobView} view
 * @param {boolean} mayCommand
 */
function rowOfJob(moment, { job, status }, mayCommand) {
    const step = findPresentStep(moment, job);
    const time = (/** @type {number | null} */ value) => (value === null ? "–" : decimal(value));
    const priority = status.priority !== 0 && h("small", {}, `priority ${status.priority}`);
    const doing = step && moment.bars[step.index].phase === "running" && stepButton(step);
    return [
        h("div.verbatim", {}, step ? h("button.link", { "data-step": step.index }, job.name) : job.name, priority),
        h(`span.tag${jobTags[status.state]}`, {}, status.state),
        status.agent,
        time(status.added),
        time(status.end ?? status.expected_end),
        time(status.due),
        describeDue(status),
        h("div.verbatim", {}, status.reason || doing),
        mayCommand &&
            !status.over &&
            h("button", { "data-command": "drop", "data-job": job.name, "aria-label": `Drop ${job.name}` }, "Drop"),
    ];
}

/**
 * Lists the jobs in hand, those in trouble first, and then those that are over, newest first.
 * @param {Moment} moment
 * @param {JobView[]} jobs
 * @param {boolean} mayCommand
 */
export function showJobs(moment, jobs, mayCommand) {
    const intake = lastUntil(moment.story.intakes, moment.time);
    byId("jobs-card").hidden = !intake;
    if (!intake) {
        return;
    }
    const wanted = byId("job-filter", HTMLInputElement).value.trim().toLowerCase();
    const found = jobs.filter(({ job, status }) =>
        `${job.name} ${status.agent} ${status.state}`.toLowerCase().includes(wanted),
    );
    const rank = (/** @type {JobView} */ { status }) => (status.state === "failed" ? 0 : status.late ? 1 : 2);
    const inHand = found.filter(({ status }) => !status.over).sort((a, b) => rank(a) - rank(b));
    const over = found.filter(({ status }) => status.over).sort((a, b) => (b.status.end ?? 0) - (a.status.end ?? 0));
    const shown = [...inHand, ...over].slice(0, maxJobRows);
    const summary = [
        `${counted(intake.totals.in_hand, "job")} in hand`,
        intake.closed && "closed to new ones",
        intake.withdrawn.length > 0 && `withdrawn: ${intake.withdrawn.join(", ")}`,
        moment.age && `expected ends and reasons ${moment.age}`,
    ];
    patch(byId("jobs-summary"), summary.filter(Boolean).join(" · "));
    byId("new-job").hidden = !mayCommand || intake.closed;
    patch(
        byId("jobs"),
        shown.length === 0
            ? h("p.muted", {}, wanted ? "No job has those words." : "None so far.")
            : table(
                  ["Job", "State", "Agent", "Added ", "End ", "Due ", "Late", "Action or reason", ""],
                  shown.map((view) => rowOfJob(moment, view, mayCommand && !moment.isOver)),
              ),
        found.length > shown.length && h("p.muted", {}, `And ${decimal(found.length - shown.length)} more.`),
    );
}
