import { decimal } from "./format.js";
import { fitLabel, lineHeight } from "./labels.js";
import { isShown } from "./moment.js";
import { addLine, strokeWith } from "./surface.js";
import { theme } from "./theme.js";
/** @import { Gantt } from "./gantt.js" */
/** @import { Bar, Moment, StartWindow } from "./moment.js" */
/** @import { Step } from "./story.js" */

export const axisHeight = 28;
const arrowLength = 16;

/** Paints one frame of the Gantt chart. It visits only the visible rows. */
export class GanttPainter {
    /**
     * @param {CanvasRenderingContext2D} pen
     * @param {Gantt} chart
     * @param {Moment} moment
     */
    constructor(pen, chart, moment) {
        this.pen = pen;
        this.chart = chart;
        this.moment = moment;
        this.colours = theme.colours;
        this.width = chart.surface.width;
        this.height = chart.surface.height;
        this.firstRow = Math.floor(chart.scrolled / chart.rowHeight);
        this.rows = chart.rows.slice(this.firstRow, this.firstRow + Math.ceil(this.height / chart.rowHeight));
        const now = chart.scale.extentOf(moment.time, moment.time)[1];
        this.nowX = Math.round(moment.isOver ? chart.xAt(now) : chart.xOf(moment.time));
        this.lateHatch = hatch(pen, this.colours["late-pale"], this.colours.late);
        this.failedHatch = hatch(pen, this.colours["failed-pale"], this.colours.failed);
    }

    paint() {
        const { pen, chart } = this;
        this.#paintBands(0, this.width);
        this.#paintGrid();
        pen.font = `11px ${theme.font}`;
        this.rows.forEach((_, at) => {
            const bars = chart.barsIn(this.firstRow + at);
            if (!this.moment.story.isInstant) {
                bars.forEach((bar) => this.#paintPlan(bar));
            }
            this.rows[at].steps.forEach((step) => this.#paintSetbacks(step));
            bars.forEach((bar) => this.#paintBar(bar));
            bars.forEach((bar, n) => this.#paintLabel(bar, bars[n + 1]));
            this.#paintForecasts(bars);
            this.#paintWindows(bars);
            this.#paintDeadlines(bars);
        });
        this.#paintCriticalPath();
        this.#paintLinks();
        pen.fillStyle = this.colours.card;
        pen.fillRect(0, 0, chart.gutter, this.height);
        this.#paintBands(0, chart.gutter);
        this.#paintLaneNames();
        this.#paintAxis();
        this.#paintNow();
        this.#paintScrollBars();
    }

    /**
     * @param {number} from
     * @param {number} to
     */
    #isInSight(from, to) {
        const [first, last] = this.chart.scale.extentOf(from, to);
        return last >= this.chart.from && first <= this.chart.from + this.chart.span;
    }

    /**
     * @param {number} x
     * @param {number} width
     */
    #paintBands(x, width) {
        this.pen.fillStyle = this.colours.band;
        this.rows.forEach((row, at) => {
            if (row.laneNumber % 2 === 1) {
                this.pen.fillRect(x, this.chart.topOf(this.firstRow + at), width, this.chart.rowHeight);
            }
        });
    }

    #ticks() {
        const { from, span, gutter } = this.chart;
        return this.chart.scale.listTicks(from, span, (span * 70) / Math.max(this.width - gutter, 70));
    }

    #paintGrid() {
        this.pen.fillStyle = this.colours.grid;
        this.#ticks().forEach(({ position }) =>
            this.pen.fillRect(Math.round(this.chart.xAt(position)), 0, 1, this.height),
        );
    }

    /** @param {Bar} bar */
    #paintPlan(bar) {
        const { plannedStart, plannedEnd } = bar.step;
        if (this.#isInSight(plannedStart, plannedEnd)) {
            const box = this.chart.boxOf(bar.step, plannedStart, plannedEnd);
            const chosen = this.moment.story.steps[this.chart.selected ?? -1];
            const isChosen = bar.step === chosen || (bar.step.job && bar.step.job === chosen?.job);
            this.pen.fillStyle = isChosen ? this.colours.focus : this.colours.planned;
            this.pen.fillRect(box.x, box.y + box.height + 2, box.width, this.chart.rowHeight > 24 ? 3 : 2);
        }
    }

    /** @param {Step} step */
    #paintSetbacks(step) {
        for (const setback of step.setbacks) {
            if (setback.time <= this.moment.time && this.#isInSight(setback.start, setback.end)) {
                this.#paintFailure(this.chart.boxOf(step, setback.start, setback.end));
            }
        }
    }

    /** @param {Bar} bar */
    #paintBar(bar) {
        const { pen, colours, chart, moment } = this;
        if (!this.#isInSight(bar.start, bar.end)) {
            return;
        }
        const box = chart.boxOf(bar.step, bar.start, bar.end);
        const { x, y, width, height } = box;
        if (bar.phase === "failed") {
            this.#paintFailure(box);
            return;
        }
        if (bar.phase === "waiting") {
            this.#paintFrame(box, moment.isOver ? colours.planned : colours.waiting, colours.card);
            return;
        }
        const isRunning = bar.phase === "running";
        if (isRunning) {
            this.#paintFrame(box, colours.running, colours["running-pale"]);
        } else {
            pen.fillStyle = colours.finished;
            pen.fillRect(x, y, width, height);
        }
        const onTime = this.#widthOnTime(bar, box);
        if (onTime < width) {
            pen.fillStyle = width - onTime < 4 ? colours.late : this.lateHatch;
            pen.fillRect(x + onTime, y, width - onTime, height);
        }
        if (isRunning && width > 3) {
            pen.beginPath();
            pen.rect(x + 1, y + 1, width - 2, height - 2);
            strokeWith(pen, colours.running, 2);
        }
    }

    /**
     * Returns the width of the part of a bar that is not overrun.
     * @param {Bar} bar
     * @param {ReturnType<Gantt["boxOf"]>} box
     */
    #widthOnTime({ step, phase, start, end }, { x, width }) {
        const planned = step.isInstant || phase === "waiting" ? 0 : step.plannedEnd - step.plannedStart;
        const isLate = planned > 0 && end - start > 1.1 * planned;
        return isLate ? Math.max(0, Math.min(width, this.chart.xOf(start + planned) - x)) : width;
    }

    /**
     * Paints an outlined box. Two filled rectangles are several times faster than one stroke.
     * @param {ReturnType<Gantt["boxOf"]>} box
     * @param {string} edge
     * @param {string} inside
     */
    #paintFrame({ x, y, width, height }, edge, inside) {
        this.pen.fillStyle = edge;
        this.pen.fillRect(x, y, width, height);
        this.pen.fillStyle = inside;
        this.pen.fillRect(x + 1, y + 1, Math.max(width - 2, 1), height - 2);
    }

    /** @param {ReturnType<Gantt["boxOf"]>} box */
    #paintFailure({ x, y, width, height }) {
        const { pen, colours } = this;
        pen.fillStyle = this.failedHatch;
        pen.fillRect(x, y, width, height);
        const side = Math.min(height, 18);
        const [middleX, middleY, arm] = [x + width - Math.min(side, width) / 2, y + height / 2, side / 4];
        pen.fillStyle = colours.failed;
        pen.fillRect(middleX - side / 2, y, side, height);
        pen.beginPath();
        addLine(pen, middleX - arm, middleY - arm, middleX + arm, middleY + arm);
        addLine(pen, middleX - arm, middleY + arm, middleX + arm, middleY - arm);
        strokeWith(pen, colours.card, 2);
    }

    /**
     * Paints a label along the bar, unless much more text fits in the free space after the bar, or upright in it.
     * @param {Bar} bar
     * @param {Bar | undefined} next The next bar in the row.
     */
    #paintLabel(bar, next) {
        const { pen, chart, colours } = this;
        if (!this.#isInSight(bar.start, bar.end)) {
            return;
        }
        const box = chart.boxOf(bar.step, bar.start, bar.end);
        const left = Math.max(box.x, chart.gutter);
        const width = bar.phase === "failed" ? 0 : Math.min(box.x + this.#widthOnTime(bar, box), this.width) - left;
        const after = box.x + box.width + (bar.phase === "failed" ? 10 : 3);
        const free = Math.min(next ? chart.xOf(next.start) : Infinity, this.width) - after;
        const ink = { running: colours["running-ink"], finished: colours["finished-ink"] };
        const inside = bar.phase === "running" || bar.phase === "finished" ? ink[bar.phase] : colours.muted;
        const { label, x, colour, isUpright } = [
            { label: fitLabel(pen, bar.step, width - 6, box.height), x: left + 4, colour: inside },
            { label: fitLabel(pen, bar.step, free - 6, box.height), x: after, colour: colours.ink },
            {
                label: fitLabel(pen, bar.step, box.height - 4, width),
                x: left + width / 2,
                colour: inside,
                isUpright: true,
            },
        ].reduce((best, each) => (each.label.worth > 1.4 * best.label.worth ? each : best));
        if (label.lines.length === 0) {
            return;
        }
        pen.save();
        pen.fillStyle = colour;
        pen.translate(x, isUpright ? box.y + box.height - 2 : box.y + box.height / 2 + 0.5);
        pen.rotate(isUpright ? -Math.PI / 2 : 0);
        label.lines.forEach((line, at) => pen.fillText(line, 0, (at - (label.lines.length - 1) / 2) * lineHeight));
        pen.restore();
    }

    /**
     * Paints a band from the 5th to the 95th percentile of an end, with a tick at the median. Bands for all ends would
     * hide each other, so they are for the row's first and last, a job's last, a deadline's, and the chosen one.
     * @param {Bar[]} bars The bars of one row, by start.
     */
    #paintForecasts(bars) {
        const { pen, chart, moment } = this;
        const open = bars.filter(({ step, phase }) => phase !== "finished" && moment.bands.has(step.index));
        pen.fillStyle = this.colours.forecast;
        open.forEach((bar, at) => {
            const { step } = bar;
            const band = moment.bands.get(step.index);
            const isChosen = step.index === chart.selected || step.index === chart.hovered;
            const isLast = at === open.length - 1 || step === step.job?.steps.at(-1);
            const isWanted = at === 0 || isLast || isChosen || moment.deadlinesOf(bar).length > 0;
            if (band && isWanted && !moment.story.isInstant && this.#isInSight(band.p5, band.p95)) {
                const { x, y, width, height } = chart.boxOf(step, band.p5, band.p95);
                const thickness = isChosen ? height : Math.max(height / 4, 5);
                pen.globalAlpha = 0.35;
                pen.fillRect(x, y + height - thickness, width, thickness);
                pen.globalAlpha = 1;
                pen.fillRect(Math.round(chart.xOf(band.p50)) - 1, y + height - thickness, 2, thickness);
            }
        });
    }

    /**
     * Paints the windows of the row's next step, of the chosen and the hovered one, and those that are missed.
     * @param {Bar[]} bars The bars of one row, by start.
     */
    #paintWindows(bars) {
        const { chart, moment } = this;
        const waiting = moment.story.isInstant ? [] : bars.filter((bar) => bar.phase === "waiting");
        const isChosen = (/** @type {Bar} */ { step }) => step.index === chart.selected || step.index === chart.hovered;
        // If the bars have room, there are three levels. A line takes the first that is free, or frees first.
        const takenUntil = Array(chart.rowHeight >= 56 ? 3 : 1).fill(-Infinity);
        waiting.forEach((bar, at) => {
            const window = moment.windowOf(bar);
            if (window && (at === 0 || chart.showsAllWindows || isChosen(bar) || window.isMissed)) {
                const [from, to] = extentOfWindow(window);
                const free = takenUntil.findIndex((until) => until < from);
                const level = free >= 0 ? free : takenUntil.indexOf(Math.min(...takenUntil));
                takenUntil[level] = to;
                if (this.#isInSight(from, to)) {
                    this.#paintWindow(bar.step, window, level, isChosen(bar));
                }
            }
        });
    }

    /**
     * Paints a line from the earliest start to the latest, or a short arrow if there is no latest. The line of a missed
     * window leads back to a cross at the latest start. The chosen step's window is also shaded.
     * @param {Step} step
     * @param {StartWindow} window
     * @param {number} level 0 is above the bar, and the others are inside it.
     * @param {boolean} isChosen
     */
    #paintWindow(step, window, level, isChosen) {
        const { pen, chart, colours } = this;
        const { x, y, width, height } = chart.boxOf(step, ...extentOfWindow(window));
        const top = level > 0 ? y + 6 * level : y - (chart.rowHeight > 24 ? 5 : 4);
        const right = x + (window.latest === null ? arrowLength : width);
        const colour = window.isMissed ? colours.failed : colours.window;
        pen.fillStyle = colour;
        if (isChosen && window.latest !== null) {
            pen.globalAlpha = 0.16;
            pen.fillRect(x, y, width, height);
            pen.globalAlpha = 1;
        }
        pen.fillRect(x, top, right - x, 2);
        pen.beginPath();
        if (window.isMissed) {
            addLine(pen, x - 3, top - 2, x + 3, top + 4);
            addLine(pen, x - 3, top + 4, x + 3, top - 2);
        } else {
            pen.fillRect(x, top - 2, 2, 6);
        }
        if (window.latest === null) {
            addLine(pen, right - 4, top - 2, right, top + 1, right - 4, top + 4);
        } else {
            pen.fillRect(right - 1, top - 2, 2, 6);
        }
        strokeWith(pen, colour, 1.5);
    }

    /**
     * Paints a diamond for each open or missed deadline, filled if it is or will be missed. The diamonds are below the
     * bars, clear of the labels.
     * @param {Bar[]} bars The bars of one row.
     */
    #paintDeadlines(bars) {
        const { pen, chart, moment, colours } = this;
        /** @type {Map<number, boolean>} */
        const marks = new Map();
        for (const bar of bars) {
            for (const { node, due, isMissed } of moment.deadlinesOf(bar)) {
                const matters = isMissed || !moment.hasHappened({ node }) || bar.step.index === chart.selected;
                if (this.#isInSight(due, due) && (matters || chart.rowHeight > 24)) {
                    const x = Math.round(chart.xOf(due));
                    marks.set(x, isMissed || (marks.get(x) ?? false));
                }
            }
        }
        const radius = chart.rowHeight > 24 ? 4.5 : 3.5;
        for (const [x, isMissed] of marks) {
            const box = chart.boxOf(bars[0].step, 0, 0);
            const y = box.y + box.height + radius - 1;
            pen.beginPath();
            addLine(pen, x, y - radius, x + radius, y, x, y + radius, x - radius, y);
            pen.closePath();
            pen.fillStyle = isMissed ? colours.failed : colours.card;
            pen.fill();
            strokeWith(pen, isMissed ? colours.failed : colours.ink, 1.5);
        }
    }

    // Paints one line along the top of the critical bars, and from each bar to the next.
    #paintCriticalPath() {
        const { pen, chart } = this;
        const boxes = this.moment.criticalPath.map((bar) => chart.boxOf(bar.step, bar.start, bar.end));
        const isInSight = (/** @type {typeof boxes[0]} */ box) => box.x + box.width > 0 && box.x < this.width;
        pen.fillStyle = this.colours.critical;
        boxes.forEach((box, at) => {
            const next = boxes[at + 1];
            if (isInSight(box)) {
                pen.fillRect(box.x, box.y - 1, box.width + 1, 3);
            }
            if (next && (isInSight(box) || isInSight(next))) {
                const turn = Math.min(box.x + box.width, next.x);
                pen.fillRect(turn, Math.min(box.y, next.y), 1, Math.abs(box.y - next.y));
                pen.fillRect(turn, next.y, next.x - turn, 1);
            }
        });
    }

    // Paints the orderings between the selected action and other actions.
    #paintLinks() {
        const { pen, chart, moment } = this;
        if (chart.selected === null) {
            return;
        }
        const { height } = chart.boxOf(moment.bars[chart.selected].step, 0, 0);
        const placeOf = (/** @type {number} */ node) => {
            const { step, start, end } = moment.bars[node >> 1];
            const box = chart.boxOf(step, start, end);
            return [box.x + (node % 2) * box.width, box.y + box.height / 2];
        };
        for (const own of [2 * chart.selected, 2 * chart.selected + 1]) {
            const pairs = [
                ...moment.before(own).map(({ node }) => [node, own]),
                ...moment.after(own).map(({ node }) => [own, node]),
            ].filter((pair) => pair.every((node) => node >= 0 && isShown(moment.bars[node >> 1])));
            for (const [[x1, y1], [x2, y2]] of pairs.slice(0, 50).map((pair) => pair.map(placeOf))) {
                pen.beginPath();
                const way = Math.sign(y2 - y1);
                const tip = y2 - way * (height / 2 + 2);
                pen.arc(x1, y1, 2, 0, 2 * Math.PI);
                pen.moveTo(x1, y1);
                pen.bezierCurveTo(x1, (y1 + tip) / 2, x2, (y1 + tip) / 2, x2, tip);
                addLine(pen, x2 - 4, tip - 6 * way, x2, tip, x2 + 4, tip - 6 * way);
                if (y1 !== y2) {
                    strokeWith(pen, this.colours.focus, 1.5);
                }
            }
        }
    }

    #paintLaneNames() {
        const { pen, chart } = this;
        pen.font = `12px ${theme.font}`;
        pen.fillStyle = this.colours.ink;
        this.rows.forEach((row, at) => {
            if (row.isFirst || at === 0) {
                pen.fillText(row.lane, 14, chart.topOf(this.firstRow + at) + chart.rowHeight / 2, chart.gutter - 20);
            }
        });
    }

    #paintAxis() {
        const { pen } = this;
        pen.fillStyle = this.colours.card;
        pen.fillRect(0, 0, this.width, axisHeight);
        pen.fillStyle = this.colours.grid;
        pen.fillRect(0, axisHeight - 1, this.width, 1);
        pen.font = `11px ${theme.font}`;
        pen.fillStyle = this.colours.muted;
        pen.textAlign = "center";
        // Steps that were never released are drawn beyond the end of the run, where positions are not times.
        const hasLeftovers = this.moment.isOver && this.moment.counts.waiting > 0;
        for (const { position, time } of this.#ticks().filter(
            (tick) => !hasLeftovers || tick.time <= this.moment.time,
        )) {
            const x = this.chart.xAt(position);
            if (Math.abs(x - this.nowX) > 44 && x < this.width - 12) {
                pen.fillText(time.toLocaleString("en", { maximumFractionDigits: 6 }), x, axisHeight / 2);
            }
        }
        pen.textAlign = "left";
        if (hasLeftovers) {
            pen.fillText("not released", Math.max(this.nowX + 44, this.chart.gutter), axisHeight / 2);
        }
    }

    #paintNow() {
        const { pen, moment } = this;
        const x = this.nowX;
        if (x < this.chart.gutter || x > this.width) {
            return;
        }
        const text = `${moment.isOver ? "end" : "now"} ${decimal(moment.time)}`;
        const width = pen.measureText(text).width + 12;
        const left = Math.min(x - width / 2, this.width - width);
        pen.fillStyle = this.colours.ink;
        pen.fillRect(x - 0.75, axisHeight - 6, 1.5, this.height);
        pen.beginPath();
        pen.roundRect(left, 4, width, 19, 4);
        pen.fill();
        pen.fillStyle = this.colours.card;
        pen.fillText(text, left + 6, axisHeight / 2);
    }

    #paintScrollBars() {
        const { pen, chart } = this;
        const [shown, all] = [this.height - axisHeight, chart.rows.length * chart.rowHeight];
        pen.fillStyle = this.colours.waiting;
        if (all > shown) {
            const length = Math.max(20, (shown * shown) / all);
            pen.fillRect(3, axisHeight + ((shown - length) * chart.scrolled) / (all - shown), 3, length);
        }
        if (chart.span < chart.horizon - chart.origin) {
            const share = (this.width - chart.gutter) / (chart.horizon - chart.origin);
            pen.fillRect(
                chart.gutter + Math.max(chart.from - chart.origin, 0) * share,
                this.height - 5,
                Math.max(chart.span * share, 20),
                3,
            );
        }
    }
}

/**
 * @param {StartWindow} window
 * @returns {[number, number]}
 */
function extentOfWindow({ earliest, latest }) {
    return [Math.min(earliest, latest ?? earliest), Math.max(earliest, latest ?? earliest)];
}

/** @type {Map<string, CanvasPattern | string>} */
const hatches = new Map();

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} ground
 * @param {string} colour
 */
function hatch(pen, ground, colour) {
    if (!hatches.has(colour)) {
        const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
        const tilePen = /** @type {CanvasRenderingContext2D} */ (tile.getContext("2d"));
        tilePen.fillStyle = ground;
        tilePen.fillRect(0, 0, 6, 6);
        [-6, 0, 6].forEach((x) => addLine(tilePen, x - 1, 7, x + 7, -1));
        strokeWith(tilePen, colour, 1.5);
        hatches.set(colour, pen.createPattern(tile, "repeat") ?? colour);
    }
    return hatches.get(colour) ?? colour;
}
