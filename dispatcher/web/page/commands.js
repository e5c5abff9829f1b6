import { byId, delegate } from "./dom.js";
import { showBanner } from "./header.js";
/** @import { Link } from "./link.js" */
/** @import { Bar } from "./moment.js" */

/** Those that cannot be taken back, with the question and the answer that gives them. */
const confirmations = new Map([
    ["abort", ["All that is under way is cancelled, and the run ends for good.", "Abort the run"]],
    ["cancel", ["It is stopped, or kept from being released. What depends on it is held.", "Cancel the action"]],
    ["retry", ["It is released again, so the robot must be ready to perform it from its start.", "Release it again"]],
    ["done", ["Its effects apply, whatever its conditions, and what waits for it goes on.", "Settle it as done"]],
    ["failed", ["It counts as failed for good, and is not tried again.", "Settle it as failed"]],
]);

/**
 * Makes each element with `data-command` give that command.
 * @param {Link} link
 * @param {() => {run: string, title: string, bar?: Bar}} findTarget
 */
export function setUpCommands(link, findTarget) {
    delegate("data-command", async (command) => {
        // Taken before the question, since the page goes on changing behind it.
        const { run, title, bar } = findTarget();
        const isRuling = !["pause", "resume", "abort"].includes(command);
        const message = { run, ...(isRuling && bar ? rulingOn(bar, command) : { type: command }) };
        showBanner("command", "");
        if (await isConfirmed(command, isRuling && bar ? bar.step.name : title)) {
            await link.command(message).catch((/** @type {Error} */ fault) => {
                showBanner("command", `The command has failed: ${fault.message}`);
            });
        }
    });
}

/**
 * By its id if it has one, so that the ruling cannot hit a later attempt.
 * @param {Bar} bar
 * @param {string} command
 */
function rulingOn({ step, change }, command) {
    const name = change?.id === undefined ? { step: `${step.name}#${step.number}` } : { id: change.id };
    return command === "done" || command === "failed"
        ? { type: "settle", outcome: command, ...name }
        : { type: command, ...name };
}

/**
 * @param {string} command
 * @param {string} subject
 */
async function isConfirmed(command, subject) {
    const [consequence, answer] = confirmations.get(command) ?? [];
    if (!answer) {
        return true;
    }
    const dialog = byId("confirm", HTMLDialogElement);
    byId("confirm-title").textContent = subject;
    byId("confirm-text").textContent = consequence;
    byId("confirm-yes").textContent = answer;
    dialog.returnValue = "";
    dialog.showModal();
    await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
    return dialog.returnValue === "yes";
}
