/**
 * With no more decimals than a reader can use. The gaps of a thousandth between events are left out.
 * @param {number} value
 */
export function decimal(value) {
    const size = Math.abs(value);
    const rounded = Number(value.toFixed(size >= 1000 ? 0 : size >= 1 ? 1 : 2)) || 0;
    return rounded.toLocaleString("en", { maximumFractionDigits: 2 }).replace("-", "−");
}

/** @param {number} value */
export function signed(value) {
    return (value > 0 && decimal(value) !== "0" ? "+" : "") + decimal(value);
}

/**
 * It shows as 0% or 100% only if it is so.
 * @param {number} share
 */
export function percent(share) {
    if (share > 0 && share < 1 && Math.min(share, 1 - share) < 0.001) {
        return share < 0.5 ? "<0.1%" : ">99.9%";
    }
    return `${Number((share * 100).toFixed(1))}%`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
    return `${decimal(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {string} text */
export function capitalized(text) {
    return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * @param {number} value
 * @param {number} low It wins if it is above `high`.
 * @param {number} high
 */
export function clamp(value, low, high) {
    return Math.max(low, Math.min(value, high));
}
