import { byId, h, patch, table } from "./dom.js";
import { counted, decimal, percent } from "./format.js";
import { showTitle } from "./header.js";
import { plotOptions, pointStyles, verticalMarks } from "./plots.js";
import { theme } from "./theme.js";
/** @import { Child } from "./dom.js" */
/** @import { Interval, PolicySummary, Summary } from "./wire.js" */

const rowsAtFirst = 5;
const maxRows = 200;
const lineDashes = [[2, 3], [8, 4], [], [10, 3, 2, 3]];

/** @param {Summary} summary */
export function showMonteCarlo(summary) {
    const { runs, seed, actions, input_makespan: written, planned_makespan: planned, policies } = summary;
    showTitle("Monte Carlo", `${counted(runs, "run")} of ${counted(actions, "action")} · seed ${seed}`);
    patch(
        byId("untroubled"),
        `With no trouble the plan takes ${decimal(written)} as written, and ${decimal(planned)} under leeway.`,
    );
    byId("study").hidden = false;
    patch(
        byId("comparison"),
        table(
            ["Policy", "Success ", "Completed ", "Median makespan ", "95th percentile "],
            policies.map((each) => [
                h("strong", {}, each.policy),
                estimate(each.success_rate, each.success_rate_ci, percent),
                estimate(each.completion_rate, null, percent),
                estimate(each.makespan_p50, each.makespan_p50_ci, decimal),
                estimate(each.makespan_p95, each.makespan_p95_ci, decimal),
            ]),
        ),
    );
    const canvases = policies.map(
        (each) =>
            /** @type {HTMLCanvasElement} */ (
                h("canvas", { role: "img", "aria-label": `Histogram of makespans under ${each.policy}` })
            ),
    );
    byId("policies").replaceChildren(...policies.map((each, at) => policyCard(each, canvases[at], summary.scenario)));

    /** @type {{destroy: () => void}[]} */
    let charts = [];
    const plot = () => {
        charts.forEach((chart) => chart.destroy());
        charts = [
            plotShares(summary),
            ...policies.flatMap((each, at) => (each.histogram ? plotHistogram(canvases[at], each, at) : [])),
        ];
    };
    theme.listeners.push(plot);
    plot();
}

/**
 * @param {number | null} value
 * @param {Interval} interval
 * @param {(value: number) => string} write
 */
function estimate(value, interval, write) {
    const [low, high] = interval ?? [null, null];
    const range =
        low !== null && high !== null
            ? `${write(low)} to ${write(high)}`
            : low !== null
              ? `at least ${write(low)}`
              : high !== null
                ? `at most ${write(high)}`
                : "";
    return value === null ? "–" : h("div", {}, h("strong", {}, write(value)), h("small", {}, range));
}

/**
 * Returns a table that shows its first rows, and more on request. Returns false if there is no row.
 * @param {string[]} headings
 * @param {Child[][]} rows
 */
function foldedTable(headings, rows) {
    const more = rows.slice(rowsAtFirst, maxRows);
    return (
        rows.length > 0 &&
        h(
            "div",
            {},
            table(headings, rows.slice(0, rowsAtFirst)),
            more.length > 0 &&
                h(
                    "details",
                    {},
                    h("summary", {}, `${more.length} more`),
                    table(headings, more),
                    rows.length > maxRows && h("p.muted", {}, `And ${decimal(rows.length - maxRows)} more.`),
                ),
        )
    );
}

/**
 * @param {PolicySummary} summary
 * @param {HTMLCanvasElement} canvas
 * @param {number | undefined} scenario
 */
function policyCard({ policy, success_rate: successRate, histogram, deadlines, critical, failures }, canvas, scenario) {
    const sameFleet = scenario === undefined ? "" : ` --scenario ${scenario}`;
    const missed = deadlines.filter((each) => each.miss_rate > 0);
    const share = (/** @type {number} */ rate) =>
        h("div", {}, percent(rate), h("progress", { value: rate, "aria-hidden": "true" }));
    return h(
        "section.card",
        { "aria-label": policy },
        h("header", {}, h("h2", {}, policy), h("span.muted", {}, `${percent(successRate)} succeed`)),
        h(
            "div.body",
            {},
            histogram
                ? h("div.plot.low", {}, canvas)
                : h("p.muted", {}, "No run has completed, so there is no makespan."),
            foldedTable(
                ["Why runs fail", "Of runs "],
                failures.map(({ reason, rate, flags }) => [
                    h(
                        "div",
                        {},
                        h("span.verbatim", {}, reason),
                        h(
                            "small",
                            {},
                            "See it with ",
                            h("code", {}, flags + sameFleet),
                            ", and no other --policy or --runs",
                        ),
                    ),
                    share(rate),
                ]),
            ),
            foldedTable(
                ["Deadline", "Missed "],
                missed
                    .sort((a, b) => b.miss_rate - a.miss_rate)
                    .map((each) => [
                        h("div", {}, each.deadline, h("small", {}, `Due by ${decimal(each.due)}`)),
                        estimate(each.miss_rate, each.miss_rate_ci, percent),
                    ]),
            ),
            missed.length < deadlines.length &&
                h(
                    "p.muted",
                    {},
                    `Never missed: ${decimal(deadlines.length - missed.length)} of ${counted(deadlines.length, "deadline")}.`,
                ),
            foldedTable(
                ["Most often critical", "Of runs "],
                critical.map(({ step, rate }) => [step, share(rate)]),
            ),
        ),
    );
}

/**
 * Plots the share of all runs that have ended by each time, so a policy's curve levels off at its completion rate.
 * @param {Summary} summary
 */
function plotShares({ runs, planned_makespan: planned, policies }) {
    const edges = policies.flatMap(({ histogram: bins }) =>
        bins ? [bins.from, bins.from + bins.width * bins.counts.length] : [],
    );
    const [low, high] = [Math.min(planned, ...edges), Math.max(planned, ...edges)];
    const margin = (high - low || 1) / 25;
    const [min, max] = [Math.max(0, low - margin), high + margin];
    const datasets = policies.map(({ policy, histogram: bins }, at) => {
        let done = 0;
        const rising = bins
            ? [0, ...bins.counts].map((count, bin) => ({
                  x: bins.from + bin * bins.width,
                  y: (100 * (done += count)) / runs,
              }))
            : [];
        const data = [{ x: min, y: 0 }, ...rising, { x: max, y: (100 * done) / runs }];
        return {
            label: policy,
            data,
            borderColor: theme.series(at),
            backgroundColor: theme.series(at),
            borderWidth: 2,
            borderDash: policies.length > 1 ? lineDashes[at % lineDashes.length] : [],
            clip: 8,
            pointStyle: pointStyles[at % pointStyles.length],
            pointRadius: data.map((_, n) => (n === data.length - 1 ? 5 : 0)),
        };
    });
    return new Chart(byId("shares", HTMLCanvasElement), {
        type: "line",
        data: { datasets },
        options: plotOptions({ min, max, title: "Time" }, { min: 0, max: 110, title: "% of runs" }, true),
        plugins: [verticalMarks(() => [{ name: "planned", x: planned, dashes: [4, 3] }])],
    });
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {PolicySummary} summary A summary that has a histogram.
 * @param {number} at
 */
function plotHistogram(canvas, { histogram, makespan_p50: median, makespan_p95: high }, at) {
    const { from, width, counts } = /** @type {NonNullable<typeof histogram>} */ (histogram);
    const step = width || 1;
    const bars = counts.flatMap((count, bin) =>
        [
            [0.06, 0],
            [0.06, count],
            [0.94, count],
            [0.94, 0],
        ].map(([share, y]) => ({ x: from + (bin + share) * step, y })),
    );
    const range = { min: Math.max(0, from - step), max: from + (counts.length + 1) * step, title: "Makespan" };
    return new Chart(canvas, {
        type: "line",
        data: {
            datasets: [{ data: bars, fill: true, borderWidth: 0, pointRadius: 0, backgroundColor: theme.series(at) }],
        },
        options: { ...plotOptions(range, { max: Math.max(...counts) * 1.35, title: "Runs" }, false), events: [] },
        plugins: [
            verticalMarks(() => [
                { name: "median", x: median ?? NaN },
                { name: "95%", x: high ?? NaN, dashes: [2, 2] },
            ]),
        ],
    });
}
