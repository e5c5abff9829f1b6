import { byId } from "./dom.js";
import { capitalized } from "./format.js";
import { showBanner } from "./header.js";
/** @import { View } from "./wire.js" */

const tokenKey = "leeway-token";
const pollMilliseconds = 400;
const retryMilliseconds = 1000;
// A long trace takes a while to read.
const patienceMilliseconds = 120_000;

/**
 * @typedef {object} Listener
 * @property {() => Record<string, string>} query
 * @property {(view: View) => void} take
 * @property {() => void} lose
 */

/** Asks the program for the view, again and again, whether or not it is there. */
export class Link {
    #viewer = Math.random().toString(36).slice(2);
    #hurry = () => {};
    #isHurried = false;

    constructor() {
        byId("sign-out").addEventListener("click", () => {
            sessionStorage.removeItem(tokenKey);
            location.reload();
        });
    }

    /** @param {Listener} listener */
    async follow(listener) {
        let hasLeft = false;
        for (;;) {
            const began = performance.now();
            this.#isHurried = false;
            const view = await this.#ask(listener.query()).catch((/** @type {Error} */ fault) => {
                if (!hasLeft) {
                    showBanner(
                        "link",
                        `No word from the dispatcher (${fault.message}). What you see is out of date; trying again.`,
                    );
                }
                listener.lose();
                return null;
            });
            if (view) {
                hasLeft = view.type === "live" && view.is_last;
                showBanner("link", hasLeft ? "The dispatcher has ended. This is the last that it said." : "");
                listener.take(view);
            }
            if (view && view.type !== "live") {
                return;
            }
            // A large plan is asked for less often, so that neither end is kept busy with it.
            await this.#rest(
                view ? Math.min(Math.max(pollMilliseconds, 3 * (performance.now() - began)), 1500) : retryMilliseconds,
            );
        }
    }

    /** Has it ask again at once. */
    refresh() {
        this.#isHurried = true;
        this.#hurry();
    }

    /**
     * Throws an Error with the dispatcher's reason if that refuses.
     * @param {object} message
     */
    async command(message) {
        const response = await this.#send("api/command", JSON.stringify(message));
        this.refresh();
        if (!response.ok) {
            throw new Error((await response.text()).trim());
        }
    }

    /**
     * @param {Record<string, string>} query
     * @returns {Promise<View>}
     */
    async #ask(query) {
        for (;;) {
            const response = await this.#send(`api/view?${new URLSearchParams({ ...query, viewer: this.#viewer })}`);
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
     * @param {string} [body]
     */
    #send(path, body) {
        const token = sessionStorage.getItem(tokenKey);
        const headers = new Headers(body ? { "Content-Type": "application/json" } : {});
        byId("sign-out").hidden = !token;
        if (token) {
            // A header holds bytes, one to a character.
            headers.set("Authorization", `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`);
        }
        return fetch(path, {
            method: body ? "POST" : "GET",
            headers,
            body,
            signal: AbortSignal.timeout(patienceMilliseconds),
        });
    }

    /** @param {number} milliseconds */
    #rest(milliseconds) {
        return new Promise((resolve) => {
            this.#hurry = () => resolve(undefined);
            setTimeout(resolve, this.#isHurried ? 0 : milliseconds);
        });
    }
}

/**
 * The token lasts as long as the tab, and is no cookie, so no other site can make the browser send it.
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
