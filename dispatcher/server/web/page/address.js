// The fragment of the page's URL, as in "#run=2&t=30". It survives a reload.

/**
 * Returns a value from the fragment, or "" if it is missing or not a number.
 * @param {"run" | "t"} key
 */
export function readAddress(key) {
    const value = new URLSearchParams(location.hash.slice(1)).get(key) ?? "";
    return (key === "run" ? /^[1-9]\d{0,14}$/ : /^\d+(\.\d+)?$/).test(value) ? value : "";
}

/** @param {string} run Empty for none. */
export function putRunInAddress(run) {
    history.replaceState(null, "", run ? `#run=${run}` : location.pathname + location.search);
}
