import { byId, h, patch } from "./dom.js";
import { capitalized } from "./format.js";

const stateSigns = new Map([
    ["running", "▶"],
    ["paused", "❚❚"],
    ["success", "✓"],
    ["failed", "✕"],
    ["cancelled", "■"],
    ["stalled", "!"],
    ["not answering", "?"],
]);

/**
 * @param {string} title
 * @param {string} subtitle
 */
export function showTitle(title, subtitle) {
    patch(byId("title"), title);
    patch(byId("subtitle"), subtitle);
    document.title = `${title} · Leeway`;
}

/** @param {string} state Empty for none. */
export function showState(state) {
    const badge = byId("state");
    badge.hidden = !state;
    badge.dataset.state = state;
    patch(badge, h("span", { "aria-hidden": "true" }, stateSigns.get(state) ?? "…"), h("span", {}, capitalized(state)));
}

/**
 * @param {"link" | "command" | "run" | "patience" | "limit"} topic
 * @param {string} text Empty for none.
 */
export function showBanner(topic, text) {
    const banner = byId(`${topic}-banner`);
    banner.hidden = !text;
    patch(banner, capitalized(text));
}
