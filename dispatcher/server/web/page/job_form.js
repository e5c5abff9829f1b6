import { byId } from "./dom.js";
import { capitalized } from "./format.js";
/** @import { Link } from "./link.js" */

/**
 * Sets up the form for a new job. It stays open, with all that was typed, until the job is taken.
 * @param {Link} link
 * @param {() => number} findTime Returns the run's time.
 */
export function setUpJobForm(link, findTime) {
    const dialog = byId("job-dialog", HTMLDialogElement);
    const form = byId("job-form", HTMLFormElement);
    const submit = byId("job-submit", HTMLButtonElement);
    const showError = (/** @type {string} */ text) => (byId("job-error").textContent = capitalized(text));
    byId("new-job").addEventListener("click", () => {
        showError("");
        byId("job-due", HTMLInputElement).placeholder =
            `a time of the run, whose clock is at ${Math.floor(findTime())}`;
        dialog.showModal();
    });
    byId("job-back").addEventListener("click", () => dialog.close());
    form.addEventListener("submit", async (event) => {
        event.preventDefault();
        const filled = [...new FormData(form)].filter(([, value]) => String(value).trim() !== "");
        const job = Object.fromEntries(
            filled.map(([key, value]) => [
                key,
                ["due", "priority"].includes(key) ? Number(value) : String(value).trim(),
            ]),
        );
        showError("");
        submit.disabled = true;
        try {
            await link.addJob(job);
            form.reset();
            dialog.close();
            byId("announcement").textContent = `The job ${job.job} is taken.`;
        } catch (fault) {
            showError(/** @type {Error} */ (fault).message);
        }
        submit.disabled = false;
    });
}
