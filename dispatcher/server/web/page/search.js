import { stepButton } from "./details.js";
import { byId, h, patch } from "./dom.js";
/** @import { Step } from "./story.js" */

const maxMatches = 12;

/** @param {string} text */
function splitWords(text) {
    return text
        .toLowerCase()
        .split(/[\s(),]+/)
        .filter(Boolean);
}

/**
 * Returns the steps that have all the words, best first. They rank by whole words, so that "pkg1" beats "pkg15"; then
 * by words in the order typed; then by prefixes of words.
 * @param {Step[]} steps
 * @param {string[]} words
 */
function findMatches(steps, words) {
    return steps
        .filter((step) => words.every((word) => step.name.includes(word)))
        .map((step) => {
            const own = splitWords(step.name);
            return {
                step,
                whole: words.filter((word) => own.includes(word)).length,
                inOrder: Number(` ${own.join(" ")} `.includes(` ${words.join(" ")} `)),
                begun: words.filter((word) => own.some((each) => each.startsWith(word))).length,
                nearly: Number(step.name.includes(words.join(" "))),
            };
        })
        .sort((a, b) => b.whole - a.whole || b.inOrder - a.inOrder || b.begun - a.begun || b.nearly - a.nearly)
        .map(({ step }) => step);
}

/**
 * Lists the actions that have all the words typed. Enter takes the first, and Tab goes through them.
 * @param {() => Step[]} listSteps
 */
export function setUpSearch(listSteps) {
    const field = byId("search", HTMLInputElement);
    const list = byId("matches");
    field.addEventListener("input", () => {
        const words = splitWords(field.value);
        const matches = findMatches(listSteps(), words);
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
