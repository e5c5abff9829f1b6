import { showDetails } from "./details.js";
import { byId, delegate } from "./dom.js";
import { showForecast } from "./forecast.js";
import { decimal, setTimeRange, wallTime } from "./format.js";
import { Gantt } from "./gantt.js";
import { showBanner, showState, showTitle } from "./header.js";
import { listJobs, showJobs } from "./jobs.js";
import { LevelPlot } from "./levels.js";
import { FleetMap } from "./map.js";
import { Moment } from "./moment.js";
import { showPanels } from "./panels.js";
import { Player } from "./player.js";
import { setUpSearch } from "./search.js";
import { Story, lastUntil } from "./story.js";
import { theme } from "./theme.js";
/** @import { Film, Forecast, Head, Outlook, Pulse, ReportedPosition } from "./wire.js" */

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

/**
 * Says which span of an open run is shown, unless that is all of it.
 * @param {Head} head
 * @param {number | null} end Null for a run that is live.
 */
function describeSpan({ part, since, goes_on: goesOn }, end) {
    if (end === null) {
        return part > 1 ? `shown from ${decimal(since)} on` : "";
    }
    return part > 1 || goesOn ? `part ${part} of its trace, from ${decimal(since)} to ${decimal(end)}` : "";
}

/**
 * Finds a step of one story in another of the same run. Each part of a trace numbers its steps anew.
 * @param {number} index
 * @param {Story} from
 * @param {Story} to
 */
function findSameStep(index, from, to) {
    if (from.head.part === to.head.part) {
        return index < to.steps.length ? index : null;
    }
    const { job } = from.steps[index];
    const same = job && to.jobs.filter(({ name }) => name === job.name).at(-1);
    return same?.steps[index - (job?.steps[0].index ?? 0)]?.index ?? null;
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
    /**
     * @type {{pulse: Pulse, time: number, mayCommand: boolean, positions: ReportedPosition[],
     *     forecast: Forecast | null} | null}
     */
    #live = null;
    #isOutOfTouch = false;
    #textShownAt = -Infinity;
    #textTimer = 0;

    constructor() {
        this.gantt = new Gantt((step) => this.#select(step));
        // A layout's map shows what a chosen vehicle holds, so it must stay in view.
        this.map = new FleetMap((step) => this.#goTo(step, !this.story?.layout));
        this.levels = new LevelPlot(() => this.#showText());
        this.player = new Player(() => this.#render());
        setUpSearch(() => this.story?.steps ?? []);
        delegate("data-step", (step) => this.#goTo(Number(step)));
        byId("deselect").addEventListener("click", () => {
            this.#select(null);
            byId("gantt").focus();
        });
        byId("overruns").addEventListener("change", () => this.#showText());
        byId("job-filter").addEventListener("input", () => this.#showText());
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
        this.player.load(Math.max(story.lastTime, film.outlooks.at(-1)?.time ?? 0), story.head.since);
        this.#show(story, film.outlooks);
    }

    /**
     * @param {Story} story
     * @param {Outlook} outlook
     * @param {Pulse} pulse
     * @param {boolean} mayCommand
     * @param {ReportedPosition[]} positions
     * @param {Forecast | null} forecast
     */
    showLive(story, outlook, pulse, mayCommand, positions, forecast) {
        this.#live = { pulse, time: outlook.time, mayCommand, positions, forecast };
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
        const { selected, story: earlier } = this;
        this.selected = selected !== null && run === earlier?.head.run ? findSameStep(selected, earlier, story) : null;
        this.story = story;
        this.#isOutOfTouch = false;
        this.#outlooks = outlooks;
        byId("run").hidden = false;
        const span = describeSpan(story.head, this.#live ? null : (outlooks.at(-1)?.time ?? story.lastTime));
        showTitle(problem, [domain, simulated ? "simulation" : `run ${run}`, span].filter(Boolean).join(" · "));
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
    #goTo(step, scrolls = true) {
        this.#select(step);
        this.gantt.reveal(step);
        if (scrolls) {
            this.gantt.surface.canvas.scrollIntoView({ block: "nearest" });
        }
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
            this.#live?.forecast ?? null,
        );
        this.gantt.show(this.moment, this.selected, Math.max(time, this.story.lastTime));
        this.map.show(this.moment, this.selected, this.#live?.positions ?? []);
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
        const mayCommand = Boolean(this.#live?.mayCommand) && !this.#isOutOfTouch;
        const jobs = listJobs(moment);
        showPanels(moment, jobs, pulse?.silent ?? []);
        showForecast(moment);
        showJobs(moment, jobs, mayCommand);
        showDetails(moment, this.selected, mayCommand);
        this.levels.show(moment, this.selected);
        this.#textShownAt = performance.now();
    }
}
