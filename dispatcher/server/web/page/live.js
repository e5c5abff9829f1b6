import { putRunInAddress, readAddress } from "./address.js";
import { Commands } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { showBanner, showState, showTitle } from "./header.js";
import { showHealth } from "./health.js";
import { setUpJobForm } from "./job_form.js";
import { Story } from "./story.js";
/** @import { Target } from "./commands.js" */
/** @import { Link } from "./link.js" */
/** @import { RunView } from "./run_view.js" */
/** @import { LiveView } from "./wire.js" */

// How long the now-line advances without an update. With no limit, a disconnected page would look alive.
const maxCoastingSeconds = 2;
const frameMilliseconds = 50;
// After the page has switched runs by itself, a click within this time was meant for the previous run.
const reactionMilliseconds = 1000;
const openStates = ["queued", "waiting", "running", "paused", "stalled"];

/** Keeps the page up to date with a dispatcher: its runs, its clock and its buttons. */
export class LiveRuns {
    /** The number of the service's run that the page stays on. Empty while it follows the active one. */
    #chosen = readAddress("run");
    #epoch = "";
    /** @type {Story | null} */
    #story = null;
    /** @type {LiveView | null} */
    #last = null;
    #heardAt = 0;
    #switchedAt = -Infinity;
    #isInTouch = false;

    /**
     * @param {Link} link
     * @param {RunView} view
     */
    constructor(link, view) {
        this.link = link;
        this.view = view;
        this.list = byId("runs", HTMLSelectElement);
        this.commands = new Commands(
            link,
            () => this.#findTarget(),
            ({ run }) => run > 0 && this.#stayOn(String(run)),
        );
        setUpJobForm(link, () => view.moment?.time ?? 0);
        this.list.addEventListener("change", () => this.#goTo(this.list.value));
        addEventListener("hashchange", () => this.#last && this.#goTo(readAddress("run")));
        setInterval(() => this.#coast(), frameMilliseconds);
    }

    query() {
        return { run: this.#chosen, epoch: this.#epoch, known: String(this.#story?.entryCount ?? 0) };
    }

    /**
     * @param {LiveView} news
     * @param {Record<string, string>} query The query that `news` answers.
     */
    take(news, query) {
        if (query.run !== this.#chosen && String(news.pulse?.number) !== this.#chosen) {
            return; // Another run was chosen while this answer was in transit.
        }
        const { pulse, head, entries, outlook, film, epoch = "" } = news;
        if (this.#last?.pulse && (this.#last.pulse.number !== pulse?.number || this.#last.instance !== news.instance)) {
            this.#switchedAt = performance.now();
        }
        this.#last = news;
        this.#isInTouch = true;
        this.#heardAt = performance.now();
        this.#story = epoch === this.#epoch ? this.#story : null;
        this.#epoch = epoch;
        if (pulse && head && entries && outlook) {
            this.#story ??= new Story(head);
            this.#story.head = head;
            this.#story.add(entries);
            const mayCommand = this.#mayCommand() && pulse.state !== "queued";
            this.view.showLive(this.#story, outlook, pulse, mayCommand, news.positions, news.forecast ?? null);
        } else if (film) {
            this.view.showFilm(film, pulse);
        } else if (epoch) {
            this.view.regainTouch();
        } else {
            this.#showNoRun(news);
        }
        showHealth(news.health);
        this.#listRuns();
        this.#showButtons();
        this.commands.review();
    }

    lose() {
        this.#isInTouch = false;
        if (!this.#last?.is_last) {
            showState("not answering");
        }
        this.view.loseTouch();
        this.#showButtons();
    }

    /** @param {string} run */
    #stayOn(run) {
        this.#chosen = run;
        putRunInAddress(run);
        this.#listRuns();
    }

    /**
     * Switches to a run. Nothing is shown until its view arrives, so that no command can go to the previous run.
     * @param {string} run
     */
    #goTo(run) {
        if (run === this.#chosen) {
            return;
        }
        this.#stayOn(run);
        this.#epoch = "";
        this.#story = null;
        this.#last = this.#last && { ...this.#last, pulse: undefined };
        this.view.hide();
        showTitle("Loading…", "");
        showState("");
        this.#showButtons();
        this.commands.review();
        this.link.refresh();
    }

    /** @returns {Target | null} */
    #findTarget() {
        const { pulse, instance = "" } = this.#last ?? {};
        if (!pulse || !openStates.includes(pulse.state)) {
            return null;
        }
        const { moment, selected, story } = this.view;
        const name = pulse.name || story?.head.problem || "";
        const title = pulse.number > 0 ? `run ${pulse.number} · ${name}` : `run ${story?.head.run ?? ""} · ${name}`;
        const state = moment?.state.state === "stopping" ? "stopping" : pulse.state;
        return {
            instance,
            run: pulse.number,
            part: story?.head.part ?? 1,
            title,
            state,
            bars: moment?.bars ?? [],
            selected,
        };
    }

    /** @param {LiveView} news */
    #showNoRun({ pulse, fault }) {
        this.view.hide();
        if (pulse) {
            showTitle(pulse.name || "Run", "");
        } else if (this.#chosen) {
            showTitle(`No run ${this.#chosen}`, "This dispatcher does not have it.");
        } else {
            showTitle("No runs yet", "Submit a plan with 'leeway ctl submit'.");
        }
        showState(pulse?.state ?? "");
        showBanner("run", fault ?? "");
    }

    #listRuns() {
        const runs = this.#last?.runs ?? [];
        const isMissing = this.#chosen !== "" && !runs.some((run) => String(run.number) === this.#chosen);
        this.list.hidden = runs.length > 0 ? runs[0].number === 0 : !isMissing;
        patch(
            this.list,
            h("option", { value: "" }, "Follow the active run"),
            ...runs.map((run) => h("option", { value: run.number }, `${run.number} · ${run.name} · ${run.state}`)),
            isMissing && h("option", { value: this.#chosen }, `${this.#chosen} · no such run`),
        );
        if (this.list.value !== this.#chosen) {
            this.list.value = this.#chosen;
        }
    }

    #mayCommand() {
        return this.#isInTouch && Boolean(this.#last?.may_command) && !this.#last?.is_last;
    }

    // Pause and Resume are two buttons that keep their places, so that no second press can undo the first.
    #showButtons() {
        const state = this.#last?.pulse?.state ?? "";
        const isOpen = openStates.includes(state);
        const isSettled = performance.now() - this.#switchedAt > reactionMilliseconds;
        byId("controls").hidden = !isOpen || !this.#mayCommand();
        byId("viewer-note").hidden = !isOpen || Boolean(this.#last?.may_command);
        // A run that is paused can stall too, and then only the trace shows the pause.
        const isPaused = state === "paused" || (state === "stalled" && this.view.moment?.state.state === "paused");
        const offers = { pause: state !== "queued" && !isPaused, resume: isPaused, abort: true };
        for (const [id, isOffered] of Object.entries(offers)) {
            // Unlike `disabled`, this leaves the focus where it is.
            byId(id).setAttribute("aria-disabled", String(!isOffered || !isSettled));
        }
    }

    #coast() {
        const seconds = (performance.now() - this.#heardAt) / 1000;
        const { pulse, outlook, is_last: isLast } = this.#last ?? {};
        if (pulse?.speed && outlook && !isLast && seconds < maxCoastingSeconds && !document.hidden) {
            this.view.advanceTo(outlook.time + seconds * pulse.speed);
        }
    }
}
