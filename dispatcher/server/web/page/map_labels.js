import { addTo } from "./order.js";
import { theme } from "./theme.js";
/** @import { Surface } from "./surface.js" */

/** @typedef {{x: number, y: number, half: number}} LabelBox It is one line of text high. */

const labelHeight = 12;
const maxLabelLength = 32;

/** Writes names beside their points, and leaves out the names that do not fit. */
export class MapLabels {
    /** @type {Map<number, LabelBox[]>} The occupied boxes, by their line. */
    #taken = new Map();

    /**
     * @param {CanvasRenderingContext2D} pen
     * @param {Surface} surface
     */
    constructor(pen, surface) {
        this.pen = pen;
        this.surface = surface;
    }

    /**
     * Reserves the space of a mark, so that no name covers it.
     * @param {number} x
     * @param {number} y
     * @param {number} half
     */
    keepClear(x, y, half) {
        addTo(this.#taken, Math.floor(y / labelHeight), { x, y, half });
    }

    /** @param {LabelBox} box */
    #isFree({ x, y, half }) {
        const { width, height } = this.surface;
        const line = Math.floor(y / labelHeight);
        const isApart = (/** @type {LabelBox} */ other) =>
            Math.abs(other.y - y) >= labelHeight || Math.abs(other.x - x) >= other.half + half;
        return (
            Math.min(x - half, width - x - half, y - labelHeight / 2, height - y - labelHeight / 2) >= 0 &&
            [line - 1, line, line + 1].every((near) => this.#taken.get(near)?.every(isApart) ?? true)
        );
    }

    /**
     * @param {string} name
     * @param {number} x
     * @param {number} y
     * @param {1 | -1} side The preferred side: 1 for below, -1 for above.
     * @param {string} colour
     */
    write(name, x, y, side, colour) {
        const { pen } = this;
        const text = name.length > maxLabelLength ? `${[...name].slice(0, maxLabelLength - 1).join("")}…` : name;
        const half = pen.measureText(text).width / 2 + 2;
        const spot = [
            { x, y: y + 16 * side, half },
            { x: x + half + 9, y, half },
            { x: x - half - 9, y, half },
            { x, y: y - 16 * side, half },
            { x: x + half + 2, y: y + 14 * side, half },
            { x: x - half - 2, y: y + 14 * side, half },
            { x, y: y + 28 * side, half },
        ].find((box) => this.#isFree(box));
        if (spot) {
            this.keepClear(spot.x, spot.y, half);
            Object.assign(pen, { strokeStyle: theme.colours.card, lineWidth: 3, lineJoin: "round", fillStyle: colour });
            pen.strokeText(text, spot.x - half + 2, spot.y);
            pen.fillText(text, spot.x - half + 2, spot.y);
        }
    }
}
