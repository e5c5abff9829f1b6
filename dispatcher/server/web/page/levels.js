import { byId, h, patch } from "./dom.js";
import { decimal } from "./format.js";
import { addTo } from "./order.js";
import { plotOptions, pointStyles, verticalMarks } from "./plots.js";
import { countUntil, lastUntil } from "./story.js";
import { theme } from "./theme.js";
/** @import { ChartDataset } from "chart.js" */
/** @import { Moment } from "./moment.js" */
/** @import { Level } from "./story.js" */

/** @typedef {{x: number, y: number}} Point */
/** @typedef {{level: Level, past: Point[], ahead: Point[], lowest: number, isChosen: boolean}} Course */

const maxCurves = 4;
// Robots are often named after a colour, and a blue curve for "red" would mislead.
const seriesOfNames = ["blue", "amber", "green", "purple", "red", "grey"];

/** @param {Level} level "(fuel red)" gives "fuel" and "red". */
function wordsOf(level) {
    return level.name.slice(1, -1).split(" ");
}

/** The fluents that the plan changes: solid as they were, and dashed as they are projected. */
export class LevelPlot {
    #now = 0;

    /** @param {() => void} onChoice */
    constructor(onChoice) {
        this.choice = byId("level-kind", HTMLSelectElement);
        this.choice.addEventListener("change", onChoice);
        this.chart = new Chart(byId("levels", HTMLCanvasElement), {
            type: "line",
            data: { datasets: /** @type {ChartDataset<"line", Point[]>[]} */ ([]) },
            options: plotOptions({}, {}, true),
            plugins: [verticalMarks(() => [{ name: "", x: this.#now }])],
        });
    }

    /**
     * @param {Moment} moment
     * @param {number | null} selected
     */
    show(moment, selected) {
        const { levels, steps } = moment.story;
        byId("levels-card").hidden = levels.length === 0;
        if (levels.length === 0) {
            return;
        }
        const kinds = [...new Set(levels.map((level) => wordsOf(level)[0]))];
        patch(this.choice, ...kinds.map((kind) => h("option", {}, kind)));
        const courses = this.#listCourses(moment, selected === null ? "" : steps[selected].lane);
        const shown =
            courses.length <= maxCurves
                ? courses
                : courses
                      .sort((a, b) => Number(b.isChosen) - Number(a.isChosen) || a.lowest - b.lowest)
                      .slice(0, maxCurves);
        const lowest = shown.reduce((low, course) => (course.lowest < low.lowest ? course : low));
        byId("levels-summary").textContent =
            (shown.length < courses.length ? `${shown.length} of ${courses.length}; ` : "") +
            (Number.isFinite(lowest.lowest) ? `${lowest.level.name} is lowest, at ${decimal(lowest.lowest)}` : "") +
            (moment.age && `, ${moment.age}`);

        this.#now = moment.time;
        const named = shown.map(({ level }) => seriesOfNames.indexOf(wordsOf(level).slice(1).join(" ")));
        this.chart.data.datasets = shown.flatMap((course, at) =>
            this.#curvesOf(course, named.includes(-1) ? at : named[at]),
        );
        const { since } = moment.story.head;
        const options = plotOptions(
            {
                min: since,
                max: since + (Math.max(moment.isOver ? 0 : moment.end, moment.time, since + 0.001) - since) * 1.02,
            },
            {},
            true,
        );
        Object.assign(options.plugins?.legend?.labels ?? {}, {
            filter: (/** @type {{datasetIndex: number}} */ item) => item.datasetIndex % 2 === 0,
        });
        this.chart.options = options;
        this.chart.update();
    }

    /**
     * @param {Moment} moment
     * @param {string} lane
     * @returns {Course[]}
     */
    #listCourses({ story, outlook, time, isOver, end }, lane) {
        /** @type {Map<number, Point[]>} */
        const projected = new Map();
        for (let at = 0; at < outlook.levels.length && !isOver; at += 3) {
            const [level, x, y] = outlook.levels.slice(at, at + 3);
            // A change that fell due after the projection is still to come, unless the level has changed since.
            if (x >= time || (lastUntil(story.levels[level].values, time)?.time ?? 0) <= outlook.time) {
                addTo(projected, level, { x: Math.max(x, time), y: y ?? NaN });
            }
        }
        return story.levels.flatMap((level, number) => {
            const [kind, ...objects] = wordsOf(level);
            if (kind !== this.choice.value) {
                return [];
            }
            const past = level.values
                .slice(0, countUntil(level.values, time))
                .map((entry) => ({ x: entry.time, y: entry.value ?? NaN }));
            const present = { x: time, y: past.at(-1)?.y ?? NaN };
            const ahead = isOver ? [] : [present, ...(projected.get(number) ?? [])];
            ahead.push(...ahead.slice(-1).map(({ x, y }) => ({ x: Math.max(x, end), y })));
            const lowest = (isOver ? past : ahead).reduce((low, { y }) => (y < low ? y : low), Infinity);
            return { level, past: [...past, present], ahead, lowest, isChosen: objects.includes(lane) };
        });
    }

    /**
     * @param {Course} course
     * @param {number} at
     */
    #curvesOf({ level, past, ahead, isChosen }, at) {
        const colour = theme.series(at);
        const common = {
            stepped: !level.flows,
            borderColor: colour,
            backgroundColor: colour,
            borderWidth: isChosen ? 3 : 1.75,
            pointStyle: pointStyles[at],
            pointBorderWidth: 1,
        };
        const radius = past.length + ahead.length > 24 ? 0 : 3;
        const name = wordsOf(level).slice(1).join(" ") || level.name;
        return [
            {
                ...common,
                label: name,
                data: past,
                pointRadius: past.map((_, n) => (n === past.length - 1 ? 4.5 : radius)),
            },
            { ...common, label: `${name}, projected`, data: ahead, pointRadius: 0, borderDash: [4, 3] },
        ];
    }
}
