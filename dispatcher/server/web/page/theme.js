import { byId } from "./dom.js";

const colourNames = /** @type {const} */ ([
    "card",
    "band",
    "grid",
    "ink",
    "muted",
    "planned",
    "finished",
    "finished-ink",
    "running",
    "running-ink",
    "running-pale",
    "waiting",
    "late",
    "late-pale",
    "failed",
    "failed-pale",
    "window",
    "forecast",
    "critical",
    "focus",
    "series-1",
    "series-2",
    "series-3",
    "series-4",
    "series-5",
    "series-6",
]);

/** The style sheet's colours and font, for canvases. */
export const theme = {
    colours: /** @type {Record<typeof colourNames[number], string>} */ ({}),
    font: "",
    /** @type {(() => void)[]} */
    listeners: [],

    /** @param {number} at */
    series(at) {
        return this.colours[colourNames[colourNames.indexOf("series-1") + (at % 6)]];
    },
};

const themeKey = "leeway-theme";

/**
 * Reads the theme that was chosen, after setting it if one is given. A browser may deny a page its storage.
 * @param {string} [choice] Empty to follow the system again.
 */
function storedTheme(choice) {
    try {
        if (choice !== undefined) {
            localStorage.setItem(themeKey, choice);
        }
        return localStorage.getItem(themeKey) ?? "";
    } catch {
        return choice ?? "";
    }
}

/** Follows the system's theme, unless the button has chosen the other one. That choice survives a reload. */
export function setUpTheme() {
    const root = document.documentElement;
    const prefersDark = matchMedia("(prefers-color-scheme: dark)");
    let choice = storedTheme();
    const apply = () => {
        const isDark = choice ? choice === "dark" : prefersDark.matches;
        root.dataset.theme = isDark ? "dark" : "light";
        byId("theme").textContent = isDark ? "Light" : "Dark";
        const style = getComputedStyle(root);
        for (const name of colourNames) {
            theme.colours[name] = style.getPropertyValue(`--${name}`).trim();
        }
        theme.font = style.fontFamily;
        Chart.defaults.color = theme.colours.muted;
        Chart.defaults.font.family = theme.font;
        theme.listeners.forEach((listener) => listener());
    };
    prefersDark.addEventListener("change", apply);
    byId("theme").addEventListener("click", () => {
        const wantsDark = root.dataset.theme !== "dark";
        choice = storedTheme(wantsDark === prefersDark.matches ? "" : wantsDark ? "dark" : "light");
        apply();
    });
    apply();
}
