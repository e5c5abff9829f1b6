import { byId, h, patch } from "./dom.js";
import { capitalized, counted, decimal, signed } from "./format.js";
import { isShown } from "./moment.js";
import { lastUntil } from "./story.js";
/** @import { Child } from "./dom.js" */
/** @import { Bar, Moment } from "./moment.js" */
/** @import { Neighbour } from "./order.js" */
/** @import { Job, Step } from "./story.js" */

const maxNeighbours = 30;

/** @param {Step} step */
export function stepButton(step) {
    return h("button.link", { "data-step": step.index }, step.name);
}

/**
 * @param {Moment} moment
 * @param {Bar} bar
 */
export function nameOfPhase(moment, bar) {
    return moment.isLeftOut(bar) ? "not released" : (bar.change?.ending ?? bar.phase);
}

/** @param {Bar} failed */
function describeEnding({ change }) {
    return change?.ending === "failed" ? "has failed" : `has been ${change?.ending}`;
}

/**
 * Returns an event's time, or a dash if its step was never released and currently is not going to be.
 * @param {Moment} moment
 * @param {Neighbour | {node: number}} event
 */
function timeText(moment, event) {
    const bar = event.node < 0 ? undefined : moment.bars[event.node >> 1];
    const isUnknown =
        bar && (bar.phase === "failed" ? bar.change?.start === undefined : moment.isOver && !moment.hasHappened(event));
    return isUnknown ? "–" : decimal(moment.timeOf(event));
}

/**
 * Fills the panel beside the chart with the selected action, or else with the critical path.
 * @param {Moment} moment
 * @param {number | null} selected
 * @param {boolean} mayCommand
 */
export function showDetails(moment, selected, mayCommand) {
    const bar = selected === null ? undefined : moment.bars[selected];
    byId("details-title").textContent = bar ? bar.step.name : "Critical path";
    byId("deselect").hidden = !bar;
    patch(byId("details"), ...(bar ? describeBar(moment, bar, mayCommand) : describePath(moment)));
}

/**
 * @param {Moment} moment
 * @param {Bar} bar
 */
function itemOfChain(moment, bar) {
    return h(
        "li",
        {},
        h("span.when", {}, isShown(bar) ? timeText(moment, { node: 2 * bar.step.index }) : "–"),
        h("div", {}, stepButton(bar.step), h("small", {}, nameOfPhase(moment, bar))),
    );
}

/**
 * @param {Moment} moment
 * @param {Job} job
 */
function listStepsOfJob(moment, { name, steps }) {
    const known = steps.map((step) => moment.bars[step.index]).filter((bar) => bar.phase !== "future");
    const bars = known.filter((bar) => bar.step.jobPlan === known.at(-1)?.step.jobPlan);
    return h(
        "section",
        { "aria-label": "Its job" },
        h("h3", {}, "Its job: ", h("span.verbatim.job-name", {}, name)),
        h("ol.chain.compact", {}, ...bars.map((bar) => itemOfChain(moment, bar))),
    );
}

/** @param {Moment} moment */
function describePath(moment) {
    const path = moment.criticalPath;
    if (path.length === 0) {
        return [h("p.muted", {}, "There are no actions yet.")];
    }
    const open = path.findIndex((bar) => bar.phase !== "finished");
    // In an open run, the chain's past is long and of little use.
    const last = moment.story.head.open && open >= 0 && !moment.failure ? open : path.length - maxNeighbours;
    const first = Math.max(0, Math.min(moment.failure ? Infinity : open, last));
    const shown = path.slice(first, first + maxNeighbours);
    const gate = first === 0 && moment.criticalGate;
    const effect = moment.failure ? "leads to the first failure" : moment.isOver ? "set the end" : "sets the end";
    return [
        h(
            "p.muted",
            {},
            `The chain of waits that ${effect} has ${counted(path.length, "action")}${moment.age && `, ${moment.age}`}. ` +
                "Choose any action to see why it waits, and what waits for it.",
        ),
        h(
            "ol.chain",
            {},
            gate &&
                h(
                    "li",
                    {},
                    h("span.when", {}, decimal(gate[1])),
                    h("div", {}, gate[0], h("small", {}, "a fixed time, which no haste can change")),
                ),
            ...shown.map((bar) => itemOfChain(moment, bar)),
        ),
        shown.length < path.length && h("p.muted", {}, `These are numbers ${first + 1} to ${first + shown.length}.`),
    ];
}

/**
 * @param {Moment} moment
 * @param {Bar} bar
 * @param {boolean} mayCommand
 * @returns {Child[]}
 */
function describeBar(moment, bar, mayCommand) {
    const order = moment.orderOf(bar);
    const events = [2 * bar.step.index, 2 * bar.step.index + 1];
    const isInPlan = (/** @type {Neighbour} */ { node }) =>
        node < 0 || (node >> 1 !== bar.step.index && isShown(moment.bars[node >> 1]));
    const before = events.map((node) => moment.before(node).filter(isInPlan));
    const after = events.flatMap((node) => moment.after(node).filter(isInPlan));
    const repair = moment.story.orderTime(moment.orderNumberOf(bar));
    if (bar.step.isAppended && before.flat().length === 0) {
        before[0].push({
            node: -1,
            gap: 0,
            reason: "it needs no action that was still to come",
            point: ["its arrival", bar.step.since],
        });
    } else if (repair !== null && before.flat().length === 0) {
        before[0].push({ node: -1, gap: 0, reason: "it needs no earlier action", point: ["the new order", repair] });
    }
    const setbacks = bar.step.setbacks.filter((setback) => setback.time <= moment.time);
    return [
        h(`p.verdict.${bar.phase}`, { id: "verdict" }, explain(moment, bar, before[0])),
        h("div.rulings", {}, ...(mayCommand && !moment.isOver ? rulingsFor(bar) : [])),
        h("dl", {}, ...listFacts(moment, bar).flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)])),
        setbacks.length > 0 &&
            h(
                "section",
                {},
                h("h3", {}, "Attempts that went wrong"),
                h(
                    "ol.chain",
                    {},
                    ...setbacks
                        .slice(-maxNeighbours)
                        .map((setback) =>
                            h("li", {}, h("span.when", {}, decimal(setback.end)), h("div.verbatim", {}, setback.text)),
                        ),
                ),
            ),
        bar.step.job && listStepsOfJob(moment, bar.step.job),
        !order && h("p.muted", {}, "The orderings of this moment were not kept."),
        order && listNeighbours(moment, "It comes after", before.flat(), -1),
        order && listNeighbours(moment, "What waits for it", after, 1),
    ];
}

/**
 * Explains a step's state, in the dispatcher's words unless an unmet ordering is the whole reason. Also names a failed
 * step that blocks it.
 * @param {Moment} moment
 * @param {Bar} bar
 * @param {Neighbour[]} before
 */
function explain(moment, bar, before) {
    if (bar.phase === "future") {
        return `It is part of ${bar.step.isAppended ? "the run" : "a new plan"}, from ${decimal(bar.step.since)} on.`;
    }
    if (bar.phase === "running" && moment.isOver) {
        return "The run has ended while it was under way. It may still be.";
    }
    if (bar.phase !== "waiting") {
        const settled = bar.change?.settled ? " An operator has settled it as failed, for good." : "";
        return `It ${bar.change?.note ?? (bar.phase === "running" ? "is under way" : "has finished")}.${settled}`;
    }
    const blocker = moment.findBlocker(bar);
    const unmet = before.filter((event) => !moment.hasHappened(event));
    const failed = unmet.find(({ node }) => node >> 1 === blocker?.step.index);
    const awaited = failed ?? unmet.sort((a, b) => moment.timeOf(b) - moment.timeOf(a))[0];
    const others = unmet.length > 1 ? `, and for ${counted(unmet.length - 1, "other event")}` : "";
    const ending = failed && blocker ? `, which ${describeEnding(blocker)}` : "";
    const verb = moment.isOver ? "waited" : "waits";
    const own = failed ? "" : lastUntil(bar.step.waits, moment.time)?.text;
    const words = own
        ? `${moment.isOver ? "At the end it" : "It"} ${own}.`
        : `It ${verb}${awaited ? ` for ${nameOfEvent(moment, awaited)} (${awaited.reason})${ending}${others}` : ""}.`;
    const cause = blocker && !failed ? ` It depends on ${blocker.step.name}, which ${describeEnding(blocker)}.` : "";
    return (moment.isOver ? "The run has ended without it. " : "") + words + cause;
}

/**
 * @param {Moment} moment
 * @param {Neighbour} event
 */
function nameOfEvent(moment, { node, point }) {
    return point?.[0] ?? `${node % 2 ? "end" : "start"} of ${moment.bars[node >> 1].step.name}`;
}

/**
 * @param {Moment} moment
 * @param {Bar} bar
 */
function listFacts(moment, bar) {
    const { step, start, end, change } = bar;
    const facts = [["Planned", `${decimal(step.plannedStart)} to ${decimal(step.plannedEnd)}`]];
    const isOpen = !moment.isOver && (bar.phase === "waiting" || bar.phase === "running");
    const isBlocked = Boolean(moment.findBlocker(bar));
    const times = `${decimal(start)} to ${decimal(end)} (${signed(end - step.plannedEnd)})`;
    const age = moment.age && `, ${moment.age}`;
    const window = describeWindow(moment, bar);
    if (isOpen && !isBlocked) {
        facts.push([bar.phase === "waiting" ? "Projected" : "Expected", times + age]);
    } else if (bar.phase !== "waiting" && change?.start !== undefined) {
        facts.push(["Actual", bar.phase === "running" ? `from ${decimal(start)}, with no end reported` : times]);
    }
    const band = isOpen && moment.bands.get(step.index);
    if (band) {
        facts.push(["Forecast", `ends from ${decimal(band.p5)} to ${decimal(band.p95)} in 90% of runs`]);
    }
    if (window) {
        facts.push(["Window", window + age]);
    }
    if (isOpen && !isBlocked && bar.slackToEnd !== null) {
        facts.push(["Slack", `${decimal(bar.slackToEnd)} before the plan ends later`]);
    }
    const [deadline] = moment.deadlinesOf(bar).sort((a, b) => a.due - b.due);
    if (deadline) {
        const spare = deadline.due - moment.timeOf(deadline);
        const margin = spare < 0 ? `${decimal(-spare)} late` : `${decimal(spare)} to spare`;
        const unlessOver = isBlocked || bar.phase === "failed" ? "blocked by a failure" : margin;
        const due = `${deadline.node % 2 ? "end" : "start"} by ${decimal(deadline.due)}`;
        facts.push(["Deadline", `${due}, ${deadline.isNeverMet ? "never met" : unlessOver}`]);
    }
    if (change?.controller) {
        facts.push(["Controller", `${change.controller}, as id ${change.id}`]);
    }
    return bar.isCritical ? [...facts, ["Critical path", "it is on it"]] : facts;
}

/**
 * Describes a waiting step's window; empty if it has none. A step that a failure blocks has no earliest start.
 * @param {Moment} moment
 * @param {Bar} bar
 */
export function describeWindow(moment, bar) {
    const window = moment.windowOf(bar);
    if (!window) {
        return "";
    }
    const isBlocked = Boolean(moment.findBlocker(bar));
    const earliest = isBlocked ? "the failure is settled" : decimal(window.earliest);
    if (window.latest === null) {
        return `start ${isBlocked ? "once" : "from"} ${earliest}, with no deadline`;
    }
    const latest = decimal(window.latest);
    if (window.isMissed) {
        return `missed: it had to start by ${latest}, and cannot before ${earliest}`;
    }
    return isBlocked ? `start once ${earliest}, and by ${latest}` : `start from ${earliest} to ${latest}`;
}

/**
 * @param {Moment} moment
 * @param {Neighbour} event
 */
function describeProgress(moment, event) {
    const bar = event.node < 0 ? undefined : moment.bars[event.node >> 1];
    if (bar?.phase === "failed") {
        return describeEnding(bar);
    }
    return moment.hasHappened(event) ? "has happened" : moment.isOver ? "never happened" : "still to come";
}

/**
 * @param {Moment} moment
 * @param {string} title
 * @param {Neighbour[]} neighbours
 * @param {1 | -1} direction The sort direction in time, so that the nearest come first.
 */
function listNeighbours(moment, title, neighbours, direction) {
    neighbours.sort((a, b) => direction * (moment.timeOf(a) - moment.timeOf(b)));
    const item = (/** @type {Neighbour} */ event) =>
        h(
            "li",
            {},
            h("span.when", {}, timeText(moment, event)),
            h(
                "div",
                {},
                event.node < 0 ? nameOfEvent(moment, event) : event.node % 2 ? "end of " : "start of ",
                event.node >= 0 && stepButton(moment.bars[event.node >> 1].step),
                h("small", {}, `${capitalized(event.reason)} · ${describeProgress(moment, event)}`),
            ),
        );
    return h(
        "section",
        { "aria-label": title },
        h("h3", {}, title),
        neighbours.length === 0
            ? h("p.muted", {}, "Nothing.")
            : h("ol.chain", {}, ...neighbours.slice(0, maxNeighbours).map(item)),
        neighbours.length > maxNeighbours && h("p.muted", {}, `And ${neighbours.length - maxNeighbours} more.`),
    );
}

/**
 * Returns the command buttons for a step. The dispatcher may still reject a command.
 * @param {Bar} bar
 */
function rulingsFor(bar) {
    const button = (/** @type {string} */ command, /** @type {string} */ text) =>
        h("button", { "data-command": command }, text);
    const isInDoubt = bar.phase === "failed" || bar.phase === "running";
    if ((bar.phase !== "waiting" && !isInDoubt) || bar.change?.settled) {
        return [];
    }
    return [
        bar.phase !== "failed" && button("cancel", "Cancel"),
        isInDoubt && button("retry", "Retry"),
        button("done", "Settle as done"),
        button("failed", "Settle as failed"),
    ];
}
