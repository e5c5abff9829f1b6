import { showDetails } from "./details.js";
import { byId, delegate } from "./dom.js";
import { setTimeRange, wallTime } from "./format.js";
import { Gantt } from "./gantt.js";
import { showBanner, showState, showTitle } from "./header.js";
import { LevelPlot } from "./levels.js";
import { FleetMap } from "./map.js";
import { Moment } from "./moment.js";
import { showPanels } from "./panels.js";
import { Player } from "./player.js";
import { setUpSearch } from "./search.js";
import { Story, lastUntil } from "./story.js";
import { theme } from "./theme.js";
/** @import { Film, Outlook, Pulse } from "./wire.js" */

// The interval between text updates. The chart and the map follow each frame, but text must stay readable.
const textMilliseconds = 200;

/**
 * Describes why the run has ended or is blocked: a failure first, and then what the dispatcher waits for.
 * @param {Moment} moment
 * @param {Pulse | undefined} pulse
 */
function describeTrouble({ state, outlook, failure }, pulse) {
    if (state.text && pulse?.state !== "stalled") {
        return state.text;
    }
    // A projection can be older than the displayed time, and then lacks a later failure.
    const failed = outlook.failure || (failure && `${failure.step.name} ${failure.change?.note}`);
    // One cause may quote another.
    const causes = [...new Set([state.text, failed ?? "", pulse?.obstacle ?? ""])].filter(
        (cause, _, all) => cause && !all.some((other) => other !== cause && other.includes(cause)),
    );
    return causes.join("; ") || (pulse?.repairing ? "A repair is being sought." : "");
}

/** One run on the page, live or from its trace. */
export class RunView {
    /** @type {Story | null} */
    story = null;
    /** @type {Moment | null} */
    moment = null;
    /** @type {number | null} */
    selected = null;
    /** @type {Outlook[]} */
    #outlooks = [];
    /** @type {{pulse: Pulse, time: number, mayCommand: boolean} | null} */
    #live = null;
    #isOutOfTouch = false;
    #textShownAt = -Infinity;
    #textTimer = 0;

    constructor() {
        this.gantt = new Gantt((step) => this.#select(step));
        this.map = new FleetMap((step) => this.#goTo(step));
        this.levels = new LevelPlot(() => this.#showText());
        this.player = new Player(() => this.#render());
        setUpSearch(() => this.story?.steps ?? []);
        delegate("data-step", (step) => this.#goTo(Number(step)));
        byId("deselect").addEventListener("click", () => {
            this.#select(null);
            byId("gantt").focus();
        });
        byId("overruns").addEventListener("change", () => this.#showText());
        theme.listeners.push(() => this.#showText());
    }

    /**
     * @param {Film} film
     * @param {Pulse} [pulse] For a service's run. A run that was taken out of the queue has no end in its trace.
     */
    showFilm(film, pulse) {
        const story = new Story(film.head);
        story.add(film.entries);
        if (pulse && pulse.state !== story.states.at(-1)?.state) {
            story.add([{ type: "run", time: story.lastTime, state: pulse.state, text: pulse.obstacle }]);
        }
        this.#live = null;
        setTimeRange(story.head.planned_end);
        this.player.load(Math.max(story.lastTime, film.outlooks.at(-1)?.time ?? 0));
        this.#show(story, film.outlooks);
    }

    /**
     * @param {Story} story
     * @param {Outlook} outlook
     * @param {Pulse} pulse
     * @param {boolean} mayCommand
     */
    showLive(story, outlook, pulse, mayCommand) {
        this.#live = { pulse, time: outlook.time, mayCommand };
        setTimeRange(story.head.planned_end);
        this.player.load(null);
        this.#show(story, [outlook]);
    }

    /**
     * Advances the clock between two updates from the dispatcher.
     * @param {number} time
     */
    advanceTo(time) {
        if (this.#live) {
            this.#live.time = time;
            this.#render();
        }
    }

    /** Hides the run's state, countdown and buttons until the dispatcher answers again. */
    loseTouch() {
        this.#isOutOfTouch = true;
        this.#showText();
    }

    regainTouch() {
        if (this.#isOutOfTouch) {
            this.#isOutOfTouch = false;
            this.#showText();
        }
    }

    hide() {
        this.story = this.moment = this.#live = null;
        byId("run").hidden = true;
        /** @type {const} */ (["run", "patience", "limit"]).forEach((topic) => showBanner(topic, ""));
    }

    /**
     * @param {Story} story
     * @param {Outlook[]} outlooks
     */
    #show(story, outlooks) {
        const { run, problem, domain, simulated } = story.head;
        const isSame = run === this.story?.head.run && (this.selected ?? 0) < story.steps.length;
        this.selected = isSame ? this.selected : null;
        this.story = story;
        this.#isOutOfTouch = false;
        this.#outlooks = outlooks;
        byId("run").hidden = false;
        showTitle(problem, `${domain} · ${simulated ? "simulation" : `run ${run}`}`);
        showBanner("limit", story.limits.join(" "));
        this.#textShownAt = -Infinity;
        this.#render();
    }

    /** @param {number | null} step */
    #select(step) {
        this.selected = step;
        this.#textShownAt = -Infinity;
        this.#render();
        byId("details").scrollTop = 0;
        const words = step === null ? "" : `${this.story?.steps[step].name}. ${byId("verdict").textContent}`;
        byId("announcement").textContent = words;
    }

    /** @param {number} step */
    #goTo(step) {
        this.#select(step);
        this.gantt.reveal(step);
        this.gantt.surface.canvas.scrollIntoView({ block: "nearest" });
    }

    #render() {
        if (!this.story) {
            return;
        }
        const time = this.#live?.time ?? this.player.time;
        this.moment = new Moment(
            this.story,
            lastUntil(this.#outlooks, time) ?? this.#outlooks[0],
            time,
            this.#live !== null,
        );
        this.gantt.show(this.moment, this.selected, Math.max(time, this.story.lastTime));
        this.map.show(this.moment, this.selected);
        const wait = this.#textShownAt + textMilliseconds - performance.now();
        if (wait <= 0) {
            this.#showText();
        } else {
            this.#textTimer ||= setTimeout(() => this.#showText(), wait);
        }
    }

    #showText() {
        clearTimeout(this.#textTimer);
        this.#textTimer = 0;
        const { moment } = this;
        if (!moment) {
            return;
        }
        const pulse = this.#live?.pulse;
        // These states are not in the trace: only the live dispatcher knows them.
        const isUntraced = pulse && ["queued", "stalled", "cancelled"].includes(pulse.state);
        const isResumed = pulse?.speed && moment.state.state === "interrupted";
        const isHeld = pulse?.state === "paused" && ["waiting", "running"].includes(moment.state.state);
        if (!this.#isOutOfTouch || moment.isOver) {
            showState(pulse && (isUntraced || isResumed || isHeld) ? pulse.state : moment.state.state);
        }
        showBanner("run", describeTrouble(moment, pulse));
        const patience = this.#isOutOfTouch ? undefined : pulse?.patience_left;
        showBanner(
            "patience",
            patience === undefined
                ? ""
                : `Patience left: ${wallTime(patience)}. Unless something changes, the run then fails.`,
        );
        showPanels(moment, pulse?.silent ?? []);
        showDetails(moment, this.selected, Boolean(this.#live?.mayCommand) && !this.#isOutOfTouch);
        this.levels.show(moment, this.selected);
        this.#textShownAt = performance.now();
    }
}
