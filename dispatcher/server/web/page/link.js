import { byId } from "./dom.js";
import { capitalized } from "./format.js";
import { showBanner } from "./header.js";
/** @import { View } from "./wire.js" */

const tokenKey = "leeway-token";
const pollMilliseconds = 400;
const retryMilliseconds = 1000;
// A long trace takes a while to read. Meanwhile a separate, quick health check tells whether the dispatcher is alive.
const viewMilliseconds = 120_000;
const checkAfterMilliseconds = 1500;
const checkMilliseconds = 3000;
// Longer than the server's own timeout for the dispatcher, so that the server's answer comes first if it has one.
const commandMilliseconds = 8000;

/**
 * @typedef {object} Listener
 * @property {() => Record<string, string>} query
 * @property {(view: View, query: Record<string, string>) => void} take
 * @property {() => void} lose
 */

/** Polls the server for the view, and keeps trying while the server is unreachable. */
export class Link {
    #viewer = Math.random().toString(36).slice(2);
    #hurry = () => {};
    /** @type {((hasCome: boolean) => void)[]} Callbacks that wait for a view not yet requested. */
    #waiting = [];

    constructor() {
        byId("sign-out").addEventListener("click", () => {
            sessionStorage.removeItem(tokenKey);
            location.reload();
        });
    }

    /** @param {Listener} listener */
    async follow(listener) {
        let hasLeft = false;
        const lose = (/** @type {string} */ reason) => {
            if (!hasLeft) {
                showBanner(
                    "link",
                    `No word from the dispatcher (${reason}). What you see is out of date; trying again.`,
                );
            }
            listener.lose();
        };
        for (;;) {
            const began = performance.now();
            const served = this.#waiting.splice(0);
            const query = listener.query();
            const view = await this.#ask(query, lose).catch((/** @type {Error} */ fault) => lose(fault.message));
            if (view) {
                hasLeft = view.type === "live" && view.is_last;
                showBanner("link", hasLeft ? "The dispatcher has ended. This is the last that it said." : "");
                listener.take(view, query);
            }
            served.forEach((resolve) => resolve(Boolean(view)));
            if (view && view.type !== "live") {
                return;
            }
            // A large plan is polled less often, so that neither side is kept busy.
            await this.#rest(
                view ? Math.min(Math.max(pollMilliseconds, 3 * (performance.now() - began)), 1500) : retryMilliseconds,
            );
        }
    }

    /**
     * Polls again at once.
     * @returns {Promise<boolean>} Whether a view has arrived. It resolves after the view is shown.
     */
    refresh() {
        this.#hurry();
        return new Promise((resolve) => this.#waiting.push(resolve));
    }

    /**
     * Sends a command. Throws an Error with the dispatcher's reason if the command is rejected.
     * @param {object} message
     */
    async command(message) {
        const response = await this.#post("api/command", message);
        if (!response.ok) {
            throw new Error((await response.text()).trim());
        }
    }

    /**
     * Sends a job. Throws an Error with the dispatcher's reason if the job is refused.
     * @param {object} job
     */
    async addJob(job) {
        const response = await this.#post("api/jobs", job);
        if (!response.ok) {
            throw new Error((await response.json()).message);
        }
    }

    /**
     * @param {string} path
     * @param {object} message
     */
    async #post(path, message) {
        const response = await this.#send(path, commandMilliseconds, JSON.stringify(message)).catch(() => {
            throw new Error("the dispatcher does not answer; it may have taken the command, or may yet");
        });
        this.refresh();
        return response;
    }

    /**
     * @param {Record<string, string>} query
     * @param {(reason: string) => void} onSilence
     * @returns {Promise<View>}
     */
    async #ask(query, onSilence) {
        for (;;) {
            const path = `api/view?${new URLSearchParams({ ...query, viewer: this.#viewer })}`;
            const request = this.#send(path, viewMilliseconds);
            checkHealthDuring(request, onSilence);
            const response = await request;
            if (response.ok) {
                return response.json();
            }
            const reason = (await response.text()).trim();
            if (response.status !== 401) {
                throw new Error(reason);
            }
            await askForToken(reason);
        }
    }

    /**
     * @param {string} path
     * @param {number} milliseconds The timeout.
     * @param {string} [body]
     */
    #send(path, milliseconds, body) {
        const token = sessionStorage.getItem(tokenKey);
        const headers = new Headers(body ? { "Content-Type": "application/json" } : {});
        byId("sign-out").hidden = !token;
        if (token) {
            // A header holds bytes, one to a character.
            headers.set("Authorization", `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`);
        }
        return fetch(path, { method: body ? "POST" : "GET", headers, body, signal: AbortSignal.timeout(milliseconds) });
    }

    /** @param {number} milliseconds */
    #rest(milliseconds) {
        return new Promise((resolve) => {
            this.#hurry = () => resolve(undefined);
            setTimeout(resolve, this.#waiting.length > 0 ? 0 : milliseconds);
        });
    }
}

/**
 * Checks health while a request is pending. A frozen or unreachable process refuses no connection: requests just hang.
 * @param {Promise<Response>} request
 * @param {(reason: string) => void} onSilence
 */
async function checkHealthDuring(request, onSilence) {
    let isPending = true;
    request.catch(() => {}).then(() => (isPending = false));
    while (isPending) {
        await new Promise((resolve) => setTimeout(resolve, checkAfterMilliseconds));
        const isAlive =
            !isPending ||
            (await fetch("healthz", { signal: AbortSignal.timeout(checkMilliseconds) }).then(
                (response) => response.status < 500,
                () => false,
            ));
        if (isPending && !isAlive) {
            onSilence("it is not answering");
        }
    }
}

/**
 * Asks for a token, which lasts as long as the tab. It is no cookie, so no other site can make the browser send it.
 * @param {string} reason
 */
async function askForToken(reason) {
    const dialog = byId("sign-in", HTMLDialogElement);
    const field = byId("token", HTMLInputElement);
    byId("sign-in-reason").textContent = `${capitalized(reason)}.`;
    dialog.showModal();
    await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
    sessionStorage.setItem(tokenKey, field.value.trim());
    field.value = "";
}
