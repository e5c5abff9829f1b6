import { byId, h, patch } from "./dom.js";
import { capitalized, counted, decimal, signed } from "./format.js";
import { isShown } from "./moment.js";
import { lastUntil } from "./story.js";
/** @import { Child } from "./dom.js" */
/** @import { Bar, Moment } from "./moment.js" */
/** @import { Neighbour } from "./order.js" */
/** @import { Step } from "./story.js" */

const maxNeighbours = 30;

/** @param {Step} step */
export function stepButton(step) {
    return h("button.link", { "data-step": step.index }, step.name);
}

/**
 * Beside the chart: the chosen action, or else the critical path.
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

/** @param {Moment} moment */
function describePath(moment) {
    const path = moment.criticalPath;
    const open = path.findIndex((bar) => bar.phase !== "finished");
    const first = Math.max(0, Math.min(open, path.length - maxNeighbours));
    const shown = path.slice(first, first + maxNeighbours);
    const gate = first === 0 && moment.criticalGate;
    return [
        h(
            "p.muted",
            {},
            `The chain of waits that ${moment.isOver ? "set" : "sets"} the end has ${counted(path.length, "action")}. ` +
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
            ...shown.map((bar) =>
                h(
                    "li",
                    {},
                    h("span.when", {}, decimal(bar.start)),
                    h("div", {}, stepButton(bar.step), h("small", {}, bar.phase)),
                ),
            ),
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
    const { order } = moment;
    const events = [2 * bar.step.index, 2 * bar.step.index + 1];
    const isInPlan = (/** @type {Neighbour} */ { node }) =>
        node < 0 || (node >> 1 !== bar.step.index && isShown(moment.bars[node >> 1]));
    const before = events.map((node) => order?.before(node).filter(isInPlan) ?? []);
    const after = events.flatMap((node) => order?.after(node).filter(isInPlan) ?? []);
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
        !order && h("p.muted", {}, "The orderings of this moment were not kept."),
        order && listNeighbours(moment, "It comes after", before.flat(), -1),
        order && listNeighbours(moment, "What waits for it", after, 1),
    ];
}

/**
 * The dispatcher's own words, unless an ordering that is not yet met says it all.
 * @param {Moment} moment
 * @param {Bar} bar
 * @param {Neighbour[]} before
 */
function explain(moment, bar, before) {
    if (bar.phase === "future") {
        return `It is part of a new plan, from ${decimal(bar.step.since)} on.`;
    }
    if (bar.phase !== "waiting") {
        return `It ${bar.change?.note ?? (bar.phase === "running" ? "is under way" : "has finished")}.`;
    }
    const unmet = before
        .filter(({ node }) => !moment.hasHappened(node))
        .sort((a, b) => moment.timeOf(b.node) - moment.timeOf(a.node));
    const others = unmet.length > 1 ? `, and for ${counted(unmet.length - 1, "other event")}` : "";
    const words =
        lastUntil(bar.step.waits, moment.time)?.text ||
        (unmet.length > 0 ? `waits for ${nameOfEvent(moment, unmet[0].node)} (${unmet[0].reason})${others}` : "waits");
    return moment.isOver
        ? `The run has ended without it. It ${words.replace(/^waits/, "waited").replace(/^is /, "was ")}.`
        : `It ${words}.`;
}

/**
 * @param {Moment} moment
 * @param {number} node
 */
function nameOfEvent(moment, node) {
    return moment.order?.point(node)?.[0] ?? `${node % 2 ? "end" : "start"} of ${moment.bars[node >> 1].step.name}`;
}

/**
 * @param {Moment} moment
 * @param {Bar} bar
 */
function listFacts(moment, bar) {
    const { step, start, end, slack, slackToEnd, change } = bar;
    const facts = [["Planned", `${decimal(step.plannedStart)} to ${decimal(step.plannedEnd)}`]];
    const isOpen = !moment.isOver && (bar.phase === "waiting" || bar.phase === "running");
    if (isOpen || (bar.phase !== "waiting" && change?.start !== undefined)) {
        const name = !isOpen ? "Actual" : bar.phase === "waiting" ? "Projected" : "Expected";
        facts.push([name, `${decimal(start)} to ${decimal(end)} (${signed(end - step.plannedEnd)})`]);
    }
    if (isOpen && bar.phase === "waiting" && slackToEnd !== null) {
        facts.push([
            "Window",
            slack === null
                ? `start from ${decimal(start)}, with no deadline`
                : slack < 0
                  ? `it had to start by ${decimal(start + slack)}`
                  : `start from ${decimal(start)} to ${decimal(start + slack)}`,
        ]);
    }
    if (isOpen && slackToEnd !== null) {
        facts.push(["Slack", `${decimal(slackToEnd)} before the plan ends later`]);
    }
    const [deadline] = [...(moment.order?.deadlines.get(step.index) ?? [])].sort((a, b) => a.due - b.due);
    if (deadline) {
        const spare = deadline.due - moment.timeOf(deadline.node);
        facts.push([
            "Deadline",
            `${deadline.node % 2 ? "end" : "start"} by ${decimal(deadline.due)}, ` +
                (spare < 0 ? `${decimal(-spare)} late` : `${decimal(spare)} to spare`),
        ]);
    }
    if (change?.controller) {
        facts.push(["Controller", `${change.controller}, as id ${change.id}`]);
    }
    return bar.isCritical ? [...facts, ["Critical path", "it is on it"]] : facts;
}

/**
 * @param {Moment} moment
 * @param {string} title
 * @param {Neighbour[]} neighbours
 * @param {1 | -1} direction In time, so that the nearest come first.
 */
function listNeighbours(moment, title, neighbours, direction) {
    neighbours.sort((a, b) => direction * (moment.timeOf(a.node) - moment.timeOf(b.node)));
    const item = (/** @type {Neighbour} */ { node, reason }) =>
        h(
            "li",
            {},
            h("span.when", {}, decimal(moment.timeOf(node))),
            h(
                "div",
                {},
                node < 0 ? nameOfEvent(moment, node) : node % 2 ? "end of " : "start of ",
                node >= 0 && stepButton(moment.bars[node >> 1].step),
                h(
                    "small",
                    {},
                    `${capitalized(reason)} · ${moment.hasHappened(node) ? "has happened" : "still to come"}`,
                ),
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
 * The dispatcher has the last word on which of these it takes.
 * @param {Bar} bar
 */
function rulingsFor(bar) {
    const button = (/** @type {string} */ command, /** @type {string} */ text) =>
        h("button", { "data-command": command }, text);
    const isInDoubt = bar.phase === "failed" || bar.phase === "running";
    if (bar.phase !== "waiting" && !isInDoubt) {
        return [];
    }
    return [
        bar.phase !== "failed" && button("cancel", "Cancel"),
        isInDoubt && button("retry", "Retry"),
        button("done", "Settle as done"),
        button("failed", "Settle as failed"),
    ];
}
