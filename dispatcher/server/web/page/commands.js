import { byId, delegate, isRepeatedClick } from "./dom.js";
import { capitalized } from "./format.js";
import { showBanner } from "./header.js";
/** @import { Link } from "./link.js" */
/** @import { Bar } from "./moment.js" */

/**
 * @typedef {object} Target The run and step that the operator currently sees.
 * @property {string} instance The id of the dispatcher's process.
 * @property {number} run The run's number in a service, or else 0.
 * @property {number} part The part of the trace, in which `bars` are numbered.
 * @property {string} title
 * @property {string} state
 * @property {Bar[]} bars
 * @property {number | null} selected
 */

/** The commands that cannot be undone, each with its confirmation's text and button label. */
const confirmations = new Map([
    ["abort", ["All that is under way is cancelled, and the run ends for good.", "Abort the run"]],
    ["cancel", ["It is stopped, or kept from being released. What depends on it is held.", "Cancel the action"]],
    ["retry", ["It is released again, so the robot must be ready to perform it from its start.", "Release it again"]],
    ["drop", ["It stops at the first safe point. Jobs that count on it fail.", "Drop the job"]],
    ["done", ["Its effects apply, whatever its conditions, and what waits for it goes on.", "Settle it as done"]],
    ["failed", ["It counts as failed for good, and is not tried again.", "Settle it as failed"]],
]);
const runCommands = ["pause", "resume", "abort"];

/**
 * Makes each element with `data-command` give that command. A command is bound to the dispatcher, the run and the
 * attempt that were on the page at the click, and is dropped if one of them changes before it is sent.
 */
export class Commands {
    /** @type {(() => boolean) | null} Returns whether the open confirmation's target is unchanged. */
    #isQuestionCurrent = null;
    /** @type {(() => boolean) | null} Returns whether the displayed error's target is unchanged. */
    #isRefusalCurrent = null;

    /**
     * @param {Link} link
     * @param {() => Target | null} findTarget Returns null while no run is shown that could take a command.
     * @param {(target: Target) => void} onBegin
     */
    constructor(link, findTarget, onBegin) {
        this.link = link;
        this.findTarget = findTarget;
        this.dialog = byId("confirm", HTMLDialogElement);
        delegate("data-command", (command, event) => {
            const target = findTarget();
            if (target && !isRepeatedClick(event)) {
                onBegin(target);
                const job = event.target instanceof HTMLElement ? event.target.dataset.job : undefined;
                this.#give(command, target, job);
            }
        });
        // The second click of a double click can land on the confirm button, which has only just appeared.
        byId("confirm-yes").addEventListener("click", (event) => isRepeatedClick(event) && event.preventDefault());
        byId("dismiss").addEventListener("click", () => this.#showRefusal("", null));
    }

    /** Closes a confirmation or an error whose target has changed. Call it after each update of the page. */
    review() {
        if (this.#isRefusalCurrent?.() === false) {
            this.#showRefusal("", null);
        }
        if (this.#isQuestionCurrent?.() === false) {
            this.dialog.close("outdated");
        }
    }

    /**
     * @param {string} command
     * @param {Target} target
     * @param {string} [job] For a command on a job.
     */
    async #give(command, target, job) {
        const step = job || runCommands.includes(command) ? null : target.selected;
        const bar = step === null ? undefined : target.bars[step];
        const seen = identify(target, step);
        const isCurrent = () => identify(this.findTarget(), step) === seen;
        this.#showRefusal("", null);
        const subject = job ? `the job ${job}` : bar?.step.name;
        const answer = await this.#ask(command, subject ?? target.title, subject ? target.title : "", isCurrent);
        // Without an attempt's id, the dispatcher cannot tell whether the step was released since the last view.
        const needsFreshView = answer === "yes" && bar && bar.change?.id === undefined;
        if (needsFreshView && !(await this.link.refresh())) {
            this.#showRefusal("Nothing was sent: the dispatcher does not answer.", step);
        } else if (answer === "outdated" || (answer === "yes" && !isCurrent())) {
            this.#showRefusal(`Nothing was sent: ${subject ?? target.title} has changed meanwhile.`, step);
        } else if (answer === "yes") {
            const fields = bar ? rulingOn(bar, command) : { type: command, job };
            await this.link
                .command({ instance: target.instance, run: String(target.run), ...fields })
                .catch((/** @type {Error} */ fault) => {
                    this.#showRefusal(`The command has failed (${target.title}): ${fault.message}`, step);
                });
        }
    }

    /**
     * @param {string} command
     * @param {string} subject
     * @param {string} context
     * @param {() => boolean} isCurrent
     * @returns {Promise<string>} "yes", "outdated", or anything else for no.
     */
    async #ask(command, subject, context, isCurrent) {
        const [consequence, answer] = confirmations.get(command) ?? [];
        if (!answer) {
            return "yes";
        }
        byId("confirm-title").textContent = capitalized(subject);
        byId("confirm-context").textContent = capitalized(context);
        byId("confirm-text").textContent = consequence;
        byId("confirm-yes").textContent = answer;
        this.#isQuestionCurrent = isCurrent;
        this.dialog.returnValue = "";
        this.dialog.showModal();
        // The close event is slightly delayed, so it may belong to an earlier confirmation.
        await new Promise((resolve) => (this.dialog.onclose = () => this.dialog.open || resolve(undefined)));
        this.#isQuestionCurrent = null;
        return this.dialog.returnValue;
    }

    /**
     * @param {string} text Empty for none.
     * @param {number | null} step
     */
    #showRefusal(text, step) {
        const describe = () => `${identify(this.findTarget(), step)} ${this.findTarget()?.state}`;
        const seen = describe();
        this.#isRefusalCurrent = text ? () => describe() === seen : null;
        showBanner("command", text);
        byId("refusal").hidden = !text;
    }
}

/**
 * Returns a key that stays the same for as long as a command would have the same meaning.
 * @param {Target | null} target
 * @param {number | null} step
 */
function identify(target, step) {
    const bar = step === null ? undefined : target?.bars[step];
    const attempt = bar && [target?.part, bar.step.number, bar.phase, bar.change?.id, bar.change?.settled];
    return JSON.stringify([target?.instance, target?.run, attempt]);
}

/**
 * Builds a step command. It names the attempt's id if there is one, so that it cannot affect a later attempt.
 * @param {Bar} bar
 * @param {string} command
 */
function rulingOn({ step, change }, command) {
    const name =
        change?.id === undefined ? { step: `${step.name}#${step.number}`, unreleased: true } : { id: change.id };
    return command === "done" || command === "failed"
        ? { type: "settle", outcome: command, ...name }
        : { type: command, ...name };
}
