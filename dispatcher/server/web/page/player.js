import { readAddress } from "./address.js";
import { byId } from "./dom.js";
import { decimal } from "./format.js";

const sliderSteps = 1000;
// The length of a playback at normal speed, for a run of any length.
const secondsToPlay = 30;

/** The time slider of a trace, with its buttons. */
export class Player {
    time = 0;
    #start = 0;
    #end = 0;
    /** @type {number | null} */
    #lastFrame = null;
    #request = 0;

    /** @param {() => void} onChange */
    constructor(onChange) {
        this.onChange = onChange;
        this.slider = byId("slider", HTMLInputElement);
        this.field = byId("moment", HTMLInputElement);
        this.slider.max = String(sliderSteps);
        this.slider.addEventListener("input", () =>
            this.#seek(this.#start + (this.slider.valueAsNumber / sliderSteps) * this.#length()),
        );
        this.field.addEventListener("change", () => this.#seek(this.field.valueAsNumber || 0));
        byId("play").addEventListener("click", () => this.#setPlaying(this.#request === 0));
    }

    /**
     * Loads a run. The slider starts at the end, unless the URL has a time, as in "#t=30".
     * @param {number | null} end Null for a run that is live.
     */
    load(end, start = 0) {
        byId("player").hidden = end === null;
        this.#start = start;
        this.#end = end ?? 0;
        this.#setPlaying(false);
        this.#moveTo(Number(readAddress("t") || this.#end));
        byId("last-moment").textContent = `of ${decimal(this.#end)}`;
    }

    #length() {
        return this.#end - this.#start;
    }

    /** @param {number} time */
    #moveTo(time) {
        this.time = Math.max(this.#start, Math.min(time, this.#end));
        this.slider.valueAsNumber = this.#length() > 0 ? ((this.time - this.#start) / this.#length()) * sliderSteps : 0;
        this.slider.setAttribute("aria-valuetext", decimal(this.time));
        this.field.value = String(Number(this.time.toFixed(3)));
    }

    /** @param {number} time */
    #seek(time) {
        this.#moveTo(time);
        this.onChange();
    }

    /** @param {boolean} isPlaying */
    #setPlaying(isPlaying) {
        byId("play").textContent = isPlaying ? "Stop" : "Play";
        cancelAnimationFrame(this.#request);
        this.#request = isPlaying ? requestAnimationFrame((now) => this.#advance(now)) : 0;
        this.#lastFrame = null;
        if (isPlaying && this.time >= this.#end) {
            this.#seek(0);
        }
    }

    /** @param {number} now */
    #advance(now) {
        const seconds = (now - (this.#lastFrame ?? now)) / 1000;
        this.#lastFrame = now;
        this.#seek(
            this.time + (seconds * Number(byId("pace", HTMLSelectElement).value) * this.#length()) / secondsToPlay,
        );
        if (this.time < this.#end) {
            this.#request = requestAnimationFrame((next) => this.#advance(next));
        } else {
            this.#setPlaying(false);
        }
    }
}
