let decimalsBelowOne = 2;

/**
 * Sets the precision of times. Gaps of 0.001 between events are hidden, unless the plan is so short that they matter.
 * @param {number} plannedEnd
 */
export function setTimeRange(plannedEnd) {
    decimalsBelowOne = plannedEnd < 1 ? 3 : 2;
}

/**
 * Formats a number with no more decimals than a reader can use.
 * @param {number} value
 */
export function decimal(value) {
    const size = Math.abs(value);
    const rounded = Number(value.toFixed(size >= 1000 ? 0 : size >= 1 ? 1 : decimalsBelowOne)) || 0;
    return rounded.toLocaleString("en", { maximumFractionDigits: 3 }).replace("-", "−");
}

/** @param {number} value */
export function signed(value) {
    return (value > 0 && decimal(value) !== "0" ? "+" : "") + decimal(value);
}

/**
 * Formats a share as a percentage. Only exactly 0 or 1 shows as 0% or 100%.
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

/**
 * Formats a countdown, rounded up to whole seconds.
 * @param {number} seconds
 */
export function wallTime(seconds) {
    const whole = Math.ceil(seconds);
    const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
    return hours > 0 ? `${hours} h ${minutes} min` : `${minutes > 0 ? `${minutes} min ` : ""}${whole % 60} s`;
}

/** @param {string} text */
export function capitalized(text) {
    return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * @param {number} value
 * @param {number} low This bound wins if it is above `high`.
 * @param {number} high
 */
export function clamp(value, low, high) {
    return Math.max(low, Math.min(value, high));
}
