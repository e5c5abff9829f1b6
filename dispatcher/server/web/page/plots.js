import { addLine, strokeWith } from "./surface.js";
import { theme } from "./theme.js";
/** @import { ChartOptions, Plugin, PointStyle } from "chart.js" */

/** @type {PointStyle[]} Point shapes, so that series differ in more than colour. */
export const pointStyles = ["circle", "triangle", "rect", "rectRot", "crossRot", "star"];

/**
 * Returns the options that all plots share, with the theme's colours at the time of the call.
 * @param {{min?: number, max?: number, title?: string}} x
 * @param {{min?: number, max?: number, title?: string}} y
 * @param {boolean} hasLegend
 * @returns {ChartOptions<"line">}
 */
export function plotOptions(x, y, hasLegend) {
    const { muted, grid, ink } = theme.colours;
    const axis = (/** @type {typeof x} */ { min, max, title }) => ({
        type: /** @type {const} */ ("linear"),
        min,
        max,
        title: { display: Boolean(title), text: title, color: muted },
        grid: { color: grid, borderColor: grid, tickColor: grid },
        ticks: { color: muted, maxRotation: 0, includeBounds: false, maxTicksLimit: 8 },
    });
    return {
        animation: false,
        maintainAspectRatio: false,
        locale: "en",
        interaction: { mode: "nearest", intersect: false },
        scales: { x: axis(x), y: { ...axis(y), beginAtZero: true } },
        plugins: {
            legend: {
                display: hasLegend,
                position: "bottom",
                onClick: () => {},
                labels: { color: ink, usePointStyle: true, boxWidth: 7, boxHeight: 7 },
            },
        },
    };
}

/**
 * Draws named vertical lines over a plot.
 * @param {() => {name: string, x: number, dashes?: number[]}[]} listMarks
 * @returns {Plugin<"line">}
 */
export function verticalMarks(listMarks) {
    return {
        id: "marks",
        afterDatasetsDraw({ ctx: pen, chartArea: area, scales }) {
            pen.save();
            pen.font = `11px ${theme.font}`;
            pen.fillStyle = theme.colours.ink;
            listMarks().forEach(({ name, x, dashes }, at) => {
                const left = Math.round(scales.x.getPixelForValue(x)) + 0.5;
                pen.beginPath();
                addLine(pen, left, area.top, left, area.bottom);
                strokeWith(pen, theme.colours.ink, 1, dashes);
                pen.textAlign = left + pen.measureText(name).width + 4 > area.right ? "right" : "left";
                pen.fillText(name, left + (pen.textAlign === "left" ? 4 : -4), area.top + 10 + 13 * at);
            });
            pen.restore();
        },
    };
}
