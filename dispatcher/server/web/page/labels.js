/** @import { Step } from "./story.js" */

/** @typedef {{lines: string[], worth: number}} Label A label that says more has a higher worth; no text has 0. */
/** @typedef {{text: string, worth: number}} Wording */

export const lineHeight = 12;

/** @type {Map<string, number>} A cache by text, since all labels have one font. */
const labelWidths = new Map();
/** @type {WeakMap<Step, {verbs: Wording[], objects: Wording[]}>} */
const wordings = new WeakMap();

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 */
function widthOf(pen, text) {
    const width = labelWidths.get(text) ?? pen.measureText(text).width;
    labelWidths.set(text, width);
    return width;
}

/**
 * Shortens each word of a name such as "communicate_soil_data", and keeps the digits that identify it: "way…3".
 * @param {string} name
 * @param {number} letters
 */
function abbreviate(name, letters) {
    const mark = /[-_]/.test(name) ? "" : "…";
    return name.replace(/\p{L}+/gu, (part) => (part.length > letters + 1 ? part.slice(0, letters) + mark : part));
}

/**
 * Lists the ways to write a step's verb and objects, the longest first. A journey never names only its origin, since
 * "drive port" would read as a drive to the port.
 * @param {Step} step
 */
function listWordings({ name, subjects, journey }) {
    const [verb] = name.slice(1, -1).split(" ");
    const words = subjects ? subjects.split(" ") : [];
    const whole = journey
        ? [[...words, journey[0], "→", journey[1]].join(" "), [...words, "→", journey[1]].join(" "), `→ ${journey[1]}`]
        : words.map((_, cut) => words.slice(0, words.length - cut).join(" "));
    const shortened = (/** @type {string} */ text) =>
        [6, 4, 3, 1].map((letters) => ({ text: abbreviate(text, letters), worth: Math.min(letters - 0.5, 3) }));
    return {
        verbs: [
            { text: verb, worth: 4 },
            ...shortened(verb).slice(0, 1),
            { text: verb.replace(/([-_]\p{L}{2})\p{L}+/gu, "$1"), worth: 3 },
            ...shortened(verb).slice(1, -1),
        ],
        objects: [...whole.map((text) => ({ text, worth: 4 })), ...whole.slice(-1).flatMap(shortened)],
    };
}

/**
 * Returns the most informative label that fits in a box.
 * @param {CanvasRenderingContext2D} pen
 * @param {Step} step
 * @param {number} length The box's size along the text.
 * @param {number} depth The box's size across the text.
 * @returns {Label}
 */
export function fitLabel(pen, step, length, depth) {
    /** @type {Label} */
    let best = { lines: [], worth: 0 };
    if (length < 14 || depth < lineHeight - 1) {
        return best;
    }
    const { verbs, objects } = wordings.get(step) ?? listWordings(step);
    wordings.set(step, { verbs, objects });
    const hasTwoLines = depth >= 2 * lineHeight - 1;
    const fits = (/** @type {string} */ text) => widthOf(pen, text) <= length;
    const offer = (/** @type {number} */ worth, /** @type {string[]} */ ...lines) => {
        best = worth > best.worth && lines.every(fits) ? { lines, worth } : best;
    };
    for (const verb of verbs.filter(({ text }) => fits(text))) {
        for (const object of objects.filter(({ text }) => fits(text))) {
            offer(verb.worth + object.worth, `${verb.text} ${object.text}`);
            if (hasTwoLines) {
                offer(verb.worth + object.worth, verb.text, object.text);
            }
        }
        offer(verb.worth, verb.text);
    }
    if (step.journey) {
        // On one line, the destination's full name says more than a verb and an abbreviation.
        objects.forEach(({ text, worth }) => offer(worth === 4 && !hasTwoLines ? 7.5 : 4 + worth / 8, text));
    }
    if (hasTwoLines) {
        offer(3.5, ...verbs[0].text.split(/[-_]/, 2));
    }
    [5, 3, 2, 1].forEach((letters) => offer(letters / 4, `${verbs[0].text.slice(0, letters)}…`));
    return best;
}
