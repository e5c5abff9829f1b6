import { byId, h, patch, table } from "./dom.js";
import { capitalized, counted, decimal, percent } from "./format.js";
/** @import { Moment } from "./moment.js" */
/** @import { ForecastTarget, Interval } from "./wire.js" */

const maxForecastRows = 30;

/**
 * @param {number} chance
 * @param {Interval} interval
 * @param {boolean} isWarned
 */
function chanceCell(chance, interval, isWarned) {
    const [low, high] = interval ?? [];
    return h(
        "div",
        {},
        isWarned ? h("span.tag.bad", {}, percent(chance)) : percent(chance),
        h("small", {}, `${percent(low ?? 0)} to ${percent(high ?? 1)}`),
    );
}

/** @param {number | null} time */
function timeOrNever(time) {
    return time === null ? "never" : decimal(time);
}

/** @param {ForecastTarget} target */
function rowOfTarget(target) {
    const causes = [
        ...target.critical.slice(0, 2).map(({ step }) => step),
        ...target.critical_resources.slice(0, 1).map(({ resource }) => `a wait at ${resource}`),
    ];
    return [
        h("div.verbatim", {}, target.job === undefined ? capitalized(target.deadline ?? "") : `Job ${target.job}`),
        chanceCell(target.on_time_rate, target.on_time_rate_ci, target.warned),
        target.due === null ? "–" : decimal(target.due),
        timeOrNever(target.end_p50),
        timeOrNever(target.end_p95),
        h("div.verbatim", {}, causes.join(", ")),
    ];
}

/**
 * Lists the chances of a live run's forecast, the least likely first.
 * @param {Moment} moment
 */
export function showForecast({ forecast }) {
    byId("forecast-card").hidden = byId("forecast-legend").hidden = !forecast;
    if (!forecast) {
        return;
    }
    const { chances } = forecast;
    const basis = chances.too_few ? " · too few durations are observed yet, so it rests on assumptions" : "";
    patch(byId("forecast-summary"), `${counted(chances.runs, "run")} from ${decimal(chances.time)}${basis}`);
    const targets = [...chances.deadlines, ...chances.jobs].sort((a, b) => a.on_time_rate - b.on_time_rate);
    const whole = [
        "All work in hand",
        chanceCell(chances.success_rate, chances.success_rate_ci, chances.warned),
        "–",
        timeOrNever(chances.makespan_p50),
        timeOrNever(chances.makespan_p95),
        "",
    ];
    patch(
        byId("forecast"),
        table(
            ["What", "Chance ", "Due ", "Median end ", "95th percentile ", "When it is late, most often through"],
            [whole, ...targets.slice(0, maxForecastRows).map(rowOfTarget)],
        ),
        targets.length > maxForecastRows && h("p.muted", {}, "Likelier ones are left out."),
    );
}
