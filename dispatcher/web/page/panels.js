import { stepButton } from "./details.js";
import { byId, h, patch, table } from "./dom.js";
import { capitalized, counted, decimal, signed } from "./format.js";
import { addTo } from "./order.js";
import { countUntil, lastUntil } from "./story.js";
/** @import { Child } from "./dom.js" */
/** @import { Bar, Moment } from "./moment.js" */
/** @import { RemarkEntry } from "./wire.js" */

const maxListed = 100;

/**
 * @param {string} name
 * @param {string} value
 * @param {Child} note
 * @param {boolean} isBad
 */
export function tile(name, value, note, isBad = false) {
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
 * @param {string[]} silent Controllers that answer no pings.
 */
export function showPanels(moment, silent) {
    const remarks = moment.story.remarks.slice(0, countUntil(moment.story.remarks, moment.time));
    const standing = remarks.filter(
        (remark) => lastUntil(moment.story.standings.get(remark.number ?? 0) ?? [], moment.time)?.stands,
    );
    showTiles(moment, remarks.filter((remark) => remark.number !== undefined).length, standing.length);
    showRemarks(moment, remarks, standing);
    showDeadlines(moment);
    showControllers(moment, silent);
}

/**
 * @param {Moment} moment
 * @param {number} warnings
 * @param {number} standing
 */
function showTiles(moment, warnings, standing) {
    const { counts, outlook, story, isStale } = moment;
    const all = counts.waiting + counts.running + counts.finished + counts.failed;
    const planned = story.head.planned_end;
    const hasSucceeded = moment.state.state === "success";
    const end = hasSucceeded
        ? moment.end
        : moment.isOver || outlook.end === null
          ? null
          : Math.max(outlook.end, moment.end);
    const spare = outlook.deadlines.map(([, due, projected]) => due - projected)[0];
    const noDeadline = moment.order?.deadlines.size ? "all deadlines are met" : "the plan has no deadline";
    patch(
        byId("tiles"),
        tile(
            "Time",
            decimal(moment.time),
            isStale ? `projections as of ${decimal(outlook.time)}` : "in the plan's units",
        ),
        tile(
            "Finished",
            `${decimal(counts.finished)} of ${decimal(all)}`,
            h("progress", { max: all || 1, value: counts.finished, "aria-label": "Finished actions" }),
        ),
        tile(
            "Under way",
            decimal(counts.running),
            `${decimal(counts.waiting)} ${moment.isOver ? "not released" : "waiting"}, ${decimal(counts.failed)} failed`,
        ),
        tile(
            hasSucceeded ? "Makespan" : "Projected end",
            end === null ? "none" : decimal(end),
            `${end === null ? "" : `${signed(end - planned)} against `}${decimal(planned)} planned`,
            end === null,
        ),
        tile(
            "Least slack",
            spare === undefined ? "–" : decimal(spare),
            spare === undefined ? noDeadline : spare < 0 ? "a deadline is out of reach" : "before a deadline",
            spare < 0,
        ),
        tile(
            "Warnings",
            decimal(warnings),
            `${decimal(standing)} still ${standing === 1 ? "stands" : "stand"}`,
            standing > 0,
        ),
    );
}

/**
 * @param {Moment} moment
 * @param {RemarkEntry[]} remarks
 * @param {RemarkEntry[]} standing
 */
function showRemarks(moment, remarks, standing) {
    const stands = new Set(standing);
    const hidesOverruns = !byId("overruns", HTMLInputElement).checked;
    const others = remarks.filter((remark) => !stands.has(remark) && !(hidesOverruns && remark.kind === "overrun"));
    const shown = [...others, ...standing].slice(-maxListed).reverse();
    const left = others.length + standing.length - shown.length;
    patch(
        byId("remarks"),
        h(
            "ol.chain",
            {},
            ...shown.map((remark) =>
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
                        h("span.verbatim", {}, remark.text),
                        remark.step !== undefined &&
                            h(
                                "button.link.aside",
                                {
                                    "data-step": remark.step,
                                    "aria-label": `Show ${moment.story.steps[remark.step].name}`,
                                },
                                "Show",
                            ),
                    ),
                ),
            ),
        ),
        shown.length === 0 && h("p.muted", {}, "None so far."),
        left > 0 && h("p.muted", {}, `And ${decimal(left)} earlier.`),
    );
}

/** @param {Moment} moment */
function showDeadlines({ outlook, story, time, isStale }) {
    patch(byId("deadlines-summary"), isStale && `as of ${decimal(outlook.time)}`);
    byId("deadlines-card").hidden = outlook.deadlines.length === 0 && !story.orderAt(time)?.deadlines.size;
    patch(
        byId("deadlines"),
        outlook.deadlines.length === 0
            ? h("p.muted", {}, "All are met.")
            : table(
                  ["Tightest first", "Projected ", "Slack "],
                  outlook.deadlines.map(([text, due, projected]) => [
                      capitalized(text),
                      decimal(projected),
                      projected > due
                          ? h("span.tag.bad", {}, `${decimal(projected - due)} late`)
                          : decimal(due - projected),
                  ]),
              ),
    );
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
            ? h("p.muted", {}, "None has connected yet.")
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
