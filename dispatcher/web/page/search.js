import { stepButton } from "./details.js";
import { byId, h, patch } from "./dom.js";
/** @import { Step } from "./story.js" */

const maxMatches = 12;

/**
 * Lists the actions that have all the words typed. Enter takes the first, and Tab goes through them.
 * @param {() => Step[]} listSteps
 */
export function setUpSearch(listSteps) {
    const field = byId("search", HTMLInputElement);
    const list = byId("matches");
    field.addEventListener("input", () => {
        const words = field.value.toLowerCase().split(/\s+/).filter(Boolean);
        const phrase = words.join(" ");
        const matches = listSteps()
            .filter((step) => words.every((word) => step.name.includes(word)))
            .sort((a, b) => Number(b.name.includes(phrase)) - Number(a.name.includes(phrase)));
        list.hidden = words.length === 0;
        patch(
            list,
            ...matches.slice(0, maxMatches).map(stepButton),
            matches.length === 0 && h("span.muted", {}, "No action has those words."),
            matches.length > maxMatches && h("span.muted", {}, `And ${matches.length - maxMatches} more.`),
        );
    });
    const close = () => {
        field.value = "";
        list.hidden = true;
        byId("gantt").focus();
    };
    list.addEventListener("click", close);
    field.addEventListener("keydown", ({ key }) => {
        if (key === "Enter" && !list.hidden) {
            list.querySelector("button")?.click();
        } else if (key === "Escape") {
            close();
        }
    });
}
