import { stepButton } from "./details.js";
import { byId, h, patch, table } from "./dom.js";
import { capitalized, counted, decimal } from "./format.js";
import { addTo } from "./order.js";
import { countUntil, lastUntil } from "./story.js";
import { showTiles } from "./tiles.js";
/** @import { JobView } from "./jobs.js" */
/** @import { Bar, Moment } from "./moment.js" */
/** @import { RemarkEntry } from "./wire.js" */

const maxListed = 100;

/**
 * @param {Moment} moment
 * @param {JobView[]} jobs
 * @param {string[]} silent Controllers that answer no pings.
 */
export function showPanels(moment, jobs, silent) {
    const remarks = moment.story.remarks.slice(0, countUntil(moment.story.remarks, moment.time));
    const standing = remarks.filter(
        (remark) => lastUntil(moment.story.standings.get(remark.number ?? 0) ?? [], moment.time)?.stands,
    );
    showTiles(moment, jobs, remarks.filter((remark) => remark.number !== undefined).length, standing.length);
    showRemarks(moment, remarks, standing);
    showDeadlines(moment);
    showControllers(moment, silent);
}

/**
 * Describes what made the run fail or blocks it: the first failure, or else the reason for the run's end.
 * @param {Moment} moment
 */
function describeFirstCause({ failure, state }) {
    if (!failure && state.state !== "failed") {
        return false;
    }
    return h(
        "li",
        {},
        h(
            "span.when",
            {},
            decimal(failure?.step.changes.find((each) => each.serial === failure.change?.serial)?.time ?? state.time),
        ),
        h(
            "div",
            {},
            h("span.tag.bad", {}, "first cause"),
            failure && stepButton(failure.step),
            h("span.verbatim", {}, failure ? ` ${failure.change?.note}` : state.text),
        ),
    );
}

/**
 * Shows an active warning's latest text. The cause that a text names may pass, so an older text is shown with its time.
 * @param {Moment} moment
 * @param {RemarkEntry} warning
 */
function describeStanding({ story, outlook, age }, warning) {
    const wording = lastUntil(story.wordings.get(warning.number ?? 0) ?? [], outlook.time);
    const asOf = wording ? age : `as of ${decimal(warning.time)}`;
    return h("span", {}, h("span.verbatim", {}, (wording ?? warning).text), asOf && h("span.muted", {}, ` (${asOf})`));
}

/**
 * Lists the active warnings oldest first, so that causes precede consequences, and then the other remarks newest first.
 * @param {Moment} moment
 * @param {RemarkEntry[]} remarks
 * @param {RemarkEntry[]} standing
 */
function showRemarks(moment, remarks, standing) {
    const stands = new Set(standing);
    const hidesOverruns = !byId("overruns", HTMLInputElement).checked;
    const others = remarks.filter((remark) => !stands.has(remark) && !(hidesOverruns && remark.kind === "overrun"));
    // Even many active warnings must leave room for the latest events.
    const first = standing.slice(0, maxListed - Math.min(others.length, maxListed / 2));
    const shown = [...first, ...others.slice(first.length - maxListed).reverse()].slice(0, maxListed);
    const left = others.length + standing.length - shown.length;
    const item = (/** @type {RemarkEntry} */ remark) =>
        h(
            "li",
            {},
            h("span.when", {}, decimal(remark.time)),
            h(
                "div",
                {},
                h(
                    `span.tag${stands.has(remark) ? ".bad" : ""}`,
                    {},
                    remark.kind + (stands.has(remark) ? " · stands" : ""),
                ),
                stands.has(remark) ? describeStanding(moment, remark) : h("span.verbatim", {}, remark.text),
                remark.step !== undefined &&
                    h(
                        "button.link.aside",
                        { "data-step": remark.step, "aria-label": `Show ${moment.story.steps[remark.step].name}` },
                        "Show",
                    ),
            ),
        );
    const cause = describeFirstCause(moment);
    patch(
        byId("remarks"),
        h("ol.chain", {}, cause, ...shown.map(item)),
        shown.length === 0 && !cause && h("p.muted", {}, moment.isOver ? "None." : "None so far."),
        left > 0 && h("p.muted", {}, `And ${decimal(left)} more.`),
    );
}

/** @param {Moment} moment */
function showDeadlines({ outlook: { deadlines, deadline_count: count }, story, age, isOver, state }) {
    const cut = count > deadlines.length && `${deadlines.length} of ${decimal(count)}`;
    patch(byId("deadlines-summary"), [cut, age].filter(Boolean).join(", "));
    byId("deadlines-card").hidden = deadlines.length === 0 && (story.head.open || !story.hasDeadlines());
    const rows = deadlines.map(([text, due, projected, standing]) => {
        if (standing === "missed") {
            return [capitalized(text), "–", h("span.tag.bad", {}, "missed")];
        }
        if (standing !== "late" && (isOver || standing === "blocked")) {
            return [capitalized(text), "–", h("span.tag.bad", {}, isOver ? "never met" : "blocked")];
        }
        const late = h("span.tag.bad", {}, `${decimal(projected - due)} late`);
        return [capitalized(text), decimal(projected), projected > due ? late : decimal(due - projected)];
    });
    const headings = isOver ? ["Missed", "Met at ", "Outcome "] : ["Tightest first", "Projected ", "Slack "];
    const none = state.state === "failed" ? "None is known to be missed, but the run has failed." : "All are met.";
    patch(byId("deadlines"), rows.length === 0 ? h("p.muted", {}, none) : table(headings, rows));
}

/**
 * @param {Moment} moment
 * @param {string[]} silent
 */
function showControllers(moment, silent) {
    byId("controllers-card").hidden = moment.story.head.simulated;
    /** @type {Map<string | undefined, Bar[]>} */
    const work = new Map();
    moment.bars.filter((bar) => bar.phase === "running").forEach((bar) => addTo(work, bar.change?.controller, bar));
    const rows = [...moment.story.controllers]
        .flatMap(([name, entries]) => {
            const entry = lastUntil(entries, moment.time);
            const isSilent = silent.includes(name);
            return entry ? { name, entry, state: !entry.present ? "away" : isSilent ? "silent" : "connected" } : [];
        })
        .sort((a, b) => Number(a.state === "connected") - Number(b.state === "connected"));
    const connected = rows.filter((row) => row.state === "connected").length;
    byId("controllers-summary").textContent = `${connected} of ${rows.length} connected`;
    patch(
        byId("controllers"),
        rows.length === 0
            ? h(
                  "p.muted",
                  {},
                  moment.story.head.open ? "None has had an action in this span." : "None has connected yet.",
              )
            : table(
                  ["Name", "State", "Under way"],
                  rows.slice(0, maxListed).map(({ name, entry, state }) => {
                      const bars = work.get(name) ?? [];
                      return [
                          h("div", {}, name, h("small", {}, entry.text)),
                          h(`span.tag.${state === "connected" ? "good" : "bad"}`, {}, state),
                          bars.length === 1
                              ? stepButton(bars[0].step)
                              : bars.length === 0
                                ? "–"
                                : counted(bars.length, "action"),
                      ];
                  }),
              ),
        rows.length > maxListed && h("p.muted", {}, `And ${rows.length - maxListed} more.`),
    );
}
