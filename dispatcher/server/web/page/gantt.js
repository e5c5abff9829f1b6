import { describeWindow, nameOfPhase } from "./details.js";
import { byId, patch } from "./dom.js";
import { clamp, counted, decimal } from "./format.js";
import { GanttPainter, axisHeight } from "./gantt_paint.js";
import { layOutRows, plannedExtent } from "./lanes.js";
import { isShown } from "./moment.js";
import { Surface } from "./surface.js";
import { ColumnScale, LinearScale } from "./time_scale.js";
/** @import { Extent, Row } from "./lanes.js" */
/** @import { Bar, Moment } from "./moment.js" */
/** @import { Step } from "./story.js" */

// Widths in pixels. If a plan's columns do not fit at a readable width, the chart opens zoomed in.
const readableColumnWidth = 26;
const instantWidth = 6;
// The moving window of an open run: how wide it draws a typical action, and the share of it that is past.
const typicalBarWidth = 30;
const pastShare = 0.35;

/**
 * Returns the median planned duration of the latest steps, or null if none takes time.
 * @param {Step[]} steps
 */
function findTypicalDuration(steps) {
    const durations = steps.slice(-200).map((step) => step.plannedEnd - step.plannedStart);
    const sorted = durations.filter((duration) => duration > 0).sort((a, b) => a - b);
    return sorted.at(sorted.length >> 1) ?? null;
}

/** The Gantt chart's viewport, and the input that moves it. */
export class Gantt {
    /** @type {Moment | null} */
    moment = null;
    /** @type {Row[]} */
    rows = [];
    rowOf = new Int32Array();
    rowHeight = 0;
    gutter = 0;
    scrolled = 0;
    /** @type {LinearScale | ColumnScale} */
    scale = new LinearScale();
    /** `origin`, `horizon`, `from` and `span` are positions on the scale. */
    origin = 0;
    horizon = 1;
    from = 0;
    span = 1;
    /** @type {number | null} */
    selected = null;
    /** @type {number | null} */
    hovered = null;
    showsAllWindows = false;
    /** @type {"opening" | "fitted" | "moving" | "free"} The mode that sets the visible time range. */
    #framing = "opening";
    #mostRows = 0;
    /** @type {number | null} */
    #typicalDuration = null;
    #windowZoom = 1;

    /** @param {(step: number | null) => void} onSelect */
    constructor(onSelect) {
        this.onSelect = onSelect;
        /** @type {Surface} */
        this.surface = new Surface(byId("gantt", HTMLCanvasElement), byId("gantt-tools"), this);
        const allWindows = byId("all-windows", HTMLInputElement);
        allWindows.addEventListener("change", () => {
            this.showsAllWindows = allWindows.checked;
            this.surface.repaint();
        });
    }

    /**
     * @param {Moment} moment
     * @param {number | null} selected
     * @param {number} lastTime The latest time that the run is known to reach.
     */
    show(moment, selected, lastTime) {
        const isOtherRun = moment.story.head.run !== this.moment?.story.head.run;
        const { story } = moment;
        const earlierStory = this.moment?.story;
        const hasOtherSteps = story !== earlierStory || moment.bars.length !== this.rowOf.length;
        this.moment = moment;
        this.selected = selected;
        this.hovered = story !== earlierStory ? null : this.hovered;
        this.origin = story.head.since;
        byId("now").hidden = !story.head.open;
        if (isOtherRun || story.isInstant !== this.scale instanceof ColumnScale) {
            this.#framing = story.head.open ? "moving" : "opening";
            this.#typicalDuration = null;
            this.#mostRows = 0;
        }
        if (story.isInstant) {
            const scale = (this.scale = new ColumnScale(moment));
            this.#layOut(story.steps, ({ index }) => {
                const bar = moment.bars[index];
                return isShown(bar) ? scale.extentOf(bar.start, bar.end) : [-1, -1];
            });
            this.horizon = Math.max(scale.columns.length, 1);
        } else {
            this.scale = new LinearScale();
            if (hasOtherSteps) {
                this.#updateTypicalDuration(story.steps);
                const length = story.head.open ? 10 * (this.#typicalDuration ?? 1) : story.head.planned_end;
                this.#layOut(story.steps, plannedExtent(length));
                this.horizon = this.origin;
            }
            // The horizon grows in steps, so that the chart does not creep while an action is overdue.
            const likelyEnd = Math.max(moment.end, moment.forecast?.chances.makespan_p95 ?? 0);
            const end = Math.max(lastTime, likelyEnd, story.head.planned_end, this.origin + this.scale.minSpan);
            const needed = (moment.order?.dues ?? []).reduce(
                (last, due) => (due > last && due < end + (end - this.origin) / 4 ? due : last),
                end,
            );
            this.horizon = needed > this.horizon ? needed + 0.04 * (needed - this.origin) : this.horizon;
        }
        this.surface.repaint();
    }

    /** @param {CanvasRenderingContext2D} pen */
    paint(pen) {
        if (!this.moment) {
            return;
        }
        const room = this.surface.height - axisHeight;
        this.rowHeight = clamp(Math.floor(room / Math.max(this.rows.length, 1)), 22, 88);
        this.scrolled = clamp(this.scrolled, 0, this.rows.length * this.rowHeight - room);
        const length = this.horizon - this.origin;
        if (this.#framing === "moving") {
            this.#moveWindow(this.moment);
        } else if (this.#framing !== "free") {
            [this.from, this.span] = [this.origin - 0.005 * length, 1.01 * length];
        }
        const readable = Math.max(1, Math.floor((this.surface.width - this.gutter) / readableColumnWidth));
        if (this.#framing === "opening" && this.moment.story.isInstant && this.span > readable) {
            const now = this.moment.isOver ? 0 : Math.floor(this.scale.positionOf(this.moment.time));
            [this.from, this.span] = [clamp(now - readable / 3, 0, this.horizon - readable), readable];
        }
        // A finger scrolls the page, unless there are lanes to scroll through.
        this.surface.canvas.classList.toggle("scrolls", this.rows.length * this.rowHeight > room);
        new GanttPainter(pen, this, this.moment).paint();
        this.#placeRing();
    }

    /** @param {number} time */
    xOf(time) {
        return this.xAt(this.scale.positionOf(time));
    }

    /** @param {number} position */
    xAt(position) {
        return this.gutter + ((position - this.from) * (this.surface.width - this.gutter)) / this.span;
    }

    /** @param {number} row */
    topOf(row) {
        return Math.round(axisHeight + row * this.rowHeight - this.scrolled);
    }

    /**
     * Returns a bar's box in whole pixels, clipped to just beyond the canvas.
     * @param {Step} step
     * @param {number} start
     * @param {number} end
     */
    boxOf(step, start, end) {
        const [x, right] = this.scale
            .extentOf(start, end)
            .map((position) => Math.round(clamp(this.xAt(position), -20, this.surface.width + 20)));
        const height = Math.min(this.rowHeight - 9 - (this.rowHeight > 24 ? 4 : 0), 68);
        const y = this.topOf(this.rowOf[step.index]) + Math.ceil((this.rowHeight - height) / 2);
        return { x, y, width: Math.max(right - x - 1, step.isInstant ? instantWidth : 2), height };
    }

    /**
     * @param {number} dx
     * @param {number} dy
     */
    pan(dx, dy) {
        this.#look(this.from - (dx * this.span) / (this.surface.width - this.gutter), this.span);
        this.scrolled -= dy;
    }

    /**
     * @param {number} factor
     * @param {number} x
     */
    zoom(factor, x) {
        if (this.#framing === "moving") {
            this.#windowZoom = clamp(this.#windowZoom * factor, 0.001, 1000);
            return;
        }
        const share = clamp((x - this.gutter) / (this.surface.width - this.gutter), 0, 1);
        const span = clamp(this.span / factor, this.scale.minSpan, 4 * this.horizon);
        this.#look(this.from + share * (this.span - span), span);
    }

    /** Returns the x to zoom about: the selected action, or else the now-line of a run that is not over. */
    pivot() {
        const { moment, selected } = this;
        const bar = selected === null ? undefined : moment?.bars[selected];
        const [start, end] = bar ? this.scale.extentOf(bar.start, bar.end) : [NaN, NaN];
        return [this.xAt((start + end) / 2), moment && !moment.isOver ? this.xOf(moment.time) : NaN].find(
            (x) => x >= this.gutter && x <= this.surface.width,
        );
    }

    fit() {
        this.#framing = "fitted";
    }

    /** @param {number} dy */
    scroll(dy) {
        const before = this.scrolled;
        this.scrolled = clamp(before + dy, 0, this.rows.length * this.rowHeight - this.surface.height + axisHeight);
        return this.scrolled !== before;
    }

    /**
     * @param {number} x
     * @param {number} y
     */
    click(x, y) {
        this.onSelect(this.#barAt(x, y)?.step.index ?? null);
    }

    /**
     * @param {number} x
     * @param {number} y
     */
    hover(x, y) {
        const bar = this.#barAt(x, y);
        const tip = byId("tip");
        tip.hidden = !bar;
        this.surface.canvas.classList.toggle("pointing", Boolean(bar));
        if (bar && this.moment) {
            const times = this.moment.isLeftOut(bar) ? "" : ` · ${decimal(bar.start)} to ${decimal(bar.end)}`;
            const window = describeWindow(this.moment, bar);
            patch(tip, `${bar.step.name} · ${nameOfPhase(this.moment, bar)}${times}${window && ` · ${window}`}`);
            tip.style.left = `${clamp(x + 12, 0, this.surface.width - tip.offsetWidth)}px`;
            tip.style.top = `${y - 38}px`;
        }
        if (this.hovered !== (bar?.step.index ?? null)) {
            this.hovered = bar?.step.index ?? null;
            this.surface.repaint();
        }
    }

    /** @param {string} key */
    press(key) {
        if (key === "n" && this.moment?.story.head.open) {
            this.#framing = "moving";
            return true;
        }
        if (key === "Escape") {
            this.onSelect(null);
            return true;
        }
        if (key === "PageUp" || key === "PageDown") {
            return this.scroll((key === "PageUp" ? -1 : 1) * (this.surface.height - axisHeight));
        }
        const next = key.startsWith("Arrow") ? this.#neighbour(key) : undefined;
        if (next) {
            this.onSelect(next.step.index);
            this.reveal(next.step.index);
        }
        return key.startsWith("Arrow");
    }

    /**
     * Scrolls the step into view.
     * @param {number} step
     */
    reveal(step) {
        const bar = this.moment?.bars[step];
        if (!bar) {
            return;
        }
        const [start, end] = this.scale.extentOf(bar.start, bar.end);
        if (end <= this.from || start >= this.from + this.span) {
            this.#look((start + end - this.span) / 2, this.span);
        }
        const top = this.rowOf[step] * this.rowHeight;
        this.scrolled = clamp(this.scrolled, top + this.rowHeight - this.surface.height + axisHeight, top);
        this.surface.repaint();
    }

    /**
     * The window's width follows the steps only when they differ much, so that the chart keeps still.
     * @param {Step[]} steps
     */
    #updateTypicalDuration(steps) {
        const [old, found] = [this.#typicalDuration, findTypicalDuration(steps)];
        this.#typicalDuration = old && (!found || Math.max(old / found, found / old) < 3) ? old : found;
    }

    /**
     * Keeps the now-line in its place, once there is a past to show. A recording has nothing beyond its horizon.
     * @param {Moment} moment
     */
    #moveWindow({ time, isLive, isOver }) {
        const bars = Math.max(this.surface.width - this.gutter, 200) / typicalBarWidth;
        const widest = isLive ? Infinity : this.horizon - this.origin;
        this.span = Math.min(bars * (this.#typicalDuration ?? 1), widest) / this.#windowZoom;
        const last = isLive && !isOver ? Infinity : this.horizon - this.span;
        const first = (isLive ? 0 : this.origin) - 0.005 * this.span;
        this.from = clamp(time - pastShare * this.span, first, last);
    }

    /**
     * @param {number} from
     * @param {number} span
     */
    #look(from, span) {
        this.#framing = from === this.from && span === this.span ? this.#framing : "free";
        this.from = clamp(from, this.origin - span / 2, 4 * this.horizon);
        this.span = span;
    }

    /**
     * @param {Step[]} steps
     * @param {Extent} extentOf
     */
    #layOut(steps, extentOf) {
        ({ rows: this.rows, rowOf: this.rowOf } = layOutRows(steps, extentOf));
        const lanes = counted((this.rows.at(-1)?.laneNumber ?? -1) + 1, "lane");
        patch(byId("gantt-summary"), this.scale instanceof ColumnScale ? `${lanes}; time is not to scale` : lanes);
        // The chart's height follows its rows, and never shrinks within a run, so that the page below keeps still.
        this.#mostRows = Math.max(this.#mostRows, this.rows.length);
        byId("run").style.setProperty("--rows", String(this.#mostRows));
        const longestName = this.rows.reduce((most, row) => Math.max(most, row.lane.length), 0);
        this.gutter = clamp(26 + 7 * longestName, 64, 180);
    }

    /**
     * Returns a row's visible bars, sorted by start.
     * @param {number} row
     */
    barsIn(row) {
        const bars = this.moment?.bars ?? [];
        return (this.rows[row]?.steps ?? [])
            .map((step) => bars[step.index])
            .filter(isShown)
            .sort((a, b) => a.start - b.start);
    }

    /**
     * @param {number} x
     * @param {number} y
     */
    #barAt(x, y) {
        if (!(x >= this.gutter && y >= axisHeight)) {
            return undefined;
        }
        const bars = this.barsIn(Math.floor((y - axisHeight + this.scrolled) / this.rowHeight));
        const isHit = (/** @type {Bar} */ bar, /** @type {{start: number, end: number}} */ times = bar, margin = 0) => {
            const box = this.boxOf(bar.step, times.start, times.end);
            return x >= box.x - margin && x <= box.x + box.width + 1 + margin;
        };
        return (
            bars.find((bar) => isHit(bar)) ??
            bars.find((bar) => bar.step.setbacks.some((setback) => isHit(bar, setback))) ??
            bars.find((bar) => isHit(bar, bar, 4)) ??
            bars.find((bar) => isHit(bar, bar, 12))
        );
    }

    /**
     * @param {string} arrow
     * @returns {Bar | undefined}
     */
    #neighbour(arrow) {
        const current = this.selected === null ? undefined : this.moment?.bars[this.selected];
        const row = current ? this.rowOf[current.step.index] : Math.ceil(this.scrolled / this.rowHeight) - 1;
        if (current && (arrow === "ArrowLeft" || arrow === "ArrowRight")) {
            const bars = this.barsIn(row);
            return bars[bars.indexOf(current) + (arrow === "ArrowLeft" ? -1 : 1)];
        }
        const time = current ? (current.start + current.end) / 2 : (this.moment?.time ?? 0);
        const distance = (/** @type {Bar} */ bar) => Math.max(bar.start - time, time - bar.end);
        const way = current && arrow === "ArrowUp" ? -1 : 1;
        for (let other = row + way; this.rows[other]; other += way) {
            const [nearest] = this.barsIn(other).sort((a, b) => distance(a) - distance(b));
            if (nearest) {
                return nearest;
            }
        }
        return undefined;
    }

    #placeRing() {
        const ring = byId("ring");
        const bar = this.selected === null ? undefined : this.moment?.bars[this.selected];
        const box = bar && isShown(bar) && this.boxOf(bar.step, bar.start, bar.end);
        ring.hidden = !box || box.y < axisHeight || box.x + box.width < this.gutter;
        if (box) {
            const left = Math.max(box.x, this.gutter);
            Object.assign(ring.style, {
                left: `${left}px`,
                top: `${box.y}px`,
                width: `${box.x + box.width - left}px`,
                height: `${box.height}px`,
            });
        }
    }
}
