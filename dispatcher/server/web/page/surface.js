import { theme } from "./theme.js";

/**
 * @typedef {object} Scene What a surface shows. Positions are in CSS pixels from its top left.
 * @property {(pen: CanvasRenderingContext2D) => void} paint
 * @property {(dx: number, dy: number) => void} pan
 * @property {(factor: number, x: number, y: number) => void} zoom
 * @property {() => void} fit
 * @property {(x: number, y: number) => void} click
 * @property {(x: number, y: number) => void} [hover] Called with NaN when the pointer has left.
 * @property {(dy: number) => boolean} [scroll] Returns whether anything scrolled.
 * @property {() => number | undefined} [pivot] The x about which a key zooms, if not the middle.
 * @property {(key: string) => boolean} [press] Returns whether the scene has handled the key.
 */

const arrows = new Map([
    ["ArrowLeft", [1, 0]],
    ["ArrowRight", [-1, 0]],
    ["ArrowUp", [0, 1]],
    ["ArrowDown", [0, -1]],
]);

/** A canvas that is sharp at any size, paints once a frame at most, and pans and zooms by pointer and by key. */
export class Surface {
    width = 0;
    height = 0;
    #isDue = false;

    /**
     * @param {HTMLCanvasElement} canvas
     * @param {HTMLElement} buttons Holds elements with `data-key`, which act as that key.
     * @param {Scene} scene
     */
    constructor(canvas, buttons, scene) {
        this.canvas = canvas;
        this.scene = scene;
        new ResizeObserver(() => {
            this.width = canvas.clientWidth;
            this.height = canvas.clientHeight;
            this.#paint();
        }).observe(canvas);
        theme.listeners.push(() => this.repaint());
        this.#followPointer();
        canvas.addEventListener("wheel", (event) => this.#turnWheel(event), { passive: false });
        canvas.addEventListener("keydown", (event) => {
            if (!event.ctrlKey && !event.metaKey && !event.altKey && this.#press(event.key, event.shiftKey)) {
                event.preventDefault();
            }
        });
        for (const button of buttons.querySelectorAll("[data-key]")) {
            button.addEventListener("click", () => this.#press(button.getAttribute("data-key") ?? "", false));
        }
    }

    repaint() {
        if (!this.#isDue) {
            this.#isDue = true;
            requestAnimationFrame(() => {
                this.#isDue = false;
                this.#paint();
            });
        }
    }

    #paint() {
        const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
        const pen = this.canvas.getContext("2d", { alpha: false });
        if (!pen || width === 0 || height === 0) {
            return;
        }
        if (this.canvas.width !== width || this.canvas.height !== height) {
            Object.assign(this.canvas, { width, height });
        }
        pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
        pen.fillStyle = theme.colours.card;
        pen.fillRect(0, 0, this.width + 1, this.height + 1);
        pen.textBaseline = "middle";
        this.scene.paint(pen);
    }

    #followPointer() {
        /** @type {{x: number, y: number, hasMoved: boolean} | null} */
        let drag = null;
        this.canvas.addEventListener("pointerdown", (event) => {
            drag = event.button === 0 ? { x: event.offsetX, y: event.offsetY, hasMoved: false } : null;
            this.canvas.setPointerCapture(event.pointerId);
        });
        this.canvas.addEventListener("pointermove", ({ offsetX: x, offsetY: y }) => {
            if (!drag) {
                this.scene.hover?.(x, y);
            } else if (drag.hasMoved || Math.hypot(x - drag.x, y - drag.y) > 4) {
                this.scene.hover?.(NaN, NaN);
                this.scene.pan(x - drag.x, y - drag.y);
                drag = { x, y, hasMoved: true };
                this.repaint();
            }
        });
        this.canvas.addEventListener("pointerup", () => {
            if (drag && !drag.hasMoved) {
                this.scene.click(drag.x, drag.y);
            }
            drag = null;
        });
        this.canvas.addEventListener("pointercancel", () => (drag = null));
        this.canvas.addEventListener("pointerleave", () => this.scene.hover?.(NaN, NaN));
    }

    /** @param {WheelEvent} event */
    #turnWheel(event) {
        const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 20;
        const [dx, dy] = [event.deltaX * unit, event.deltaY * unit];
        if (event.ctrlKey || event.metaKey) {
            this.scene.zoom(Math.exp(-Math.max(-60, Math.min(dy, 60)) / 200), event.offsetX, event.offsetY);
        } else if (event.shiftKey || Math.abs(dx) > Math.abs(dy)) {
            this.scene.pan(-(dx || dy), 0);
        } else if (!this.scene.scroll?.(dy)) {
            return;
        }
        event.preventDefault();
        this.repaint();
    }

    /**
     * @param {string} key
     * @param {boolean} isShifted
     */
    #press(key, isShifted) {
        const arrow = arrows.get(key);
        this.repaint();
        if (!isShifted && this.scene.press?.(key)) {
            return true;
        }
        if (arrow) {
            this.scene.pan((arrow[0] * this.width) / 8, (arrow[1] * this.height) / 4);
        } else if (key === "+" || key === "=" || key === "-") {
            this.scene.zoom(key === "-" ? 1 / 1.6 : 1.6, this.scene.pivot?.() ?? this.width / 2, this.height / 2);
        } else if (key === "0") {
            this.scene.fit();
        } else {
            return false;
        }
        return true;
    }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} colour
 * @param {number} width
 * @param {number[]} dashes
 */
export function strokeWith(pen, colour, width = 1, dashes = []) {
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.setLineDash(dashes);
    pen.stroke();
    pen.setLineDash([]);
}

/**
 * Adds lines through the points to the pen's path.
 * @param {CanvasRenderingContext2D} pen
 * @param {...number} coordinates x, y, x, y, ...
 */
export function addLine(pen, ...coordinates) {
    pen.moveTo(coordinates[0], coordinates[1]);
    for (let at = 2; at < coordinates.length; at += 2) {
        pen.lineTo(coordinates[at], coordinates[at + 1]);
    }
}
