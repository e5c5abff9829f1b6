import { setUpCommands } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { showBanner, showState, showTitle } from "./header.js";
import { Story } from "./story.js";
/** @import { Link } from "./link.js" */
/** @import { RunView } from "./run_view.js" */
/** @import { LiveView } from "./wire.js" */

// The now-line goes on by itself for no longer, lest a page that has lost touch look alive.
const maxCoastingSeconds = 2;
const frameMilliseconds = 50;

/** Keeps the page up to date with a dispatcher: its runs, its clock and its buttons. */
export class LiveRuns {
    #epoch = "";
    /** @type {Story | null} */
    #story = null;
    /** @type {LiveView | null} */
    #last = null;
    #heardAt = 0;

    /**
     * @param {Link} link
     * @param {RunView} view
     */
    constructor(link, view) {
        this.view = view;
        this.choice = byId("runs", HTMLSelectElement);
        this.choice.addEventListener("change", () => link.refresh());
        setUpCommands(link, () => ({
            run: String(this.#last?.pulse?.number ?? ""),
            title: byId("title").textContent ?? "",
            bar: view.selected === null ? undefined : view.moment?.bars[view.selected],
        }));
        setInterval(() => this.#coast(), frameMilliseconds);
    }

    query() {
        return { run: this.choice.value, epoch: this.#epoch, known: String(this.#story?.entryCount ?? 0) };
    }

    /** @param {LiveView} news */
    take(news) {
        const { pulse, head, entries, outlook, film, epoch = "" } = news;
        const mayCommand = news.may_command && !news.is_last;
        this.#last = news;
        this.#heardAt = performance.now();
        this.#story = epoch === this.#epoch ? this.#story : null;
        this.#epoch = epoch;
        if (pulse && head && entries && outlook) {
            this.#story ??= new Story(head);
            this.#story.add(entries);
            this.view.showLive(this.#story, outlook, pulse, mayCommand);
        } else if (film) {
            this.view.showFilm(film, pulse);
        } else if (!epoch) {
            this.view.hide();
            showTitle(
                pulse ? pulse.name || "Run" : "No runs yet",
                pulse ? "" : "Submit a plan with 'leeway ctl submit'.",
            );
            showState(pulse?.state ?? "");
            showBanner("run", news.fault ?? "");
        }
        this.#listRuns(news);
        this.#showButtons(mayCommand);
    }

    lose() {
        this.view.loseTouch();
        this.#showButtons(false);
    }

    /** @param {LiveView} news */
    #listRuns({ runs }) {
        const chosen = this.choice.value;
        this.choice.hidden = !runs.some((run) => run.number > 0);
        patch(
            this.choice,
            h("option", { value: "" }, "The current run"),
            ...runs.map((run) => h("option", { value: run.number }, `${run.number} · ${run.name} · ${run.state}`)),
        );
        this.choice.value = runs.some((run) => String(run.number) === chosen) ? chosen : "";
    }

    /** @param {boolean} mayCommand */
    #showButtons(mayCommand) {
        const state = this.#last?.pulse?.state ?? "";
        const isOpen = ["queued", "waiting", "running", "paused", "stalled"].includes(state);
        byId("controls").hidden = !isOpen || !mayCommand;
        byId("viewer-note").hidden = !isOpen || Boolean(this.#last?.may_command);
        // One button, so that the focus stays on it.
        const pause = byId("pause");
        pause.hidden = state === "queued";
        pause.dataset.command = state === "paused" ? "resume" : "pause";
        pause.textContent = state === "paused" ? "Resume" : "Pause";
    }

    #coast() {
        const seconds = (performance.now() - this.#heardAt) / 1000;
        const { pulse, outlook, is_last: isLast } = this.#last ?? {};
        if (pulse?.speed && outlook && !isLast && seconds < maxCoastingSeconds && !document.hidden) {
            this.view.advanceTo(outlook.time + seconds * pulse.speed);
        }
    }
}
