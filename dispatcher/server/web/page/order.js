/** @import { WireOrder } from "./wire.js" */

/** @typedef {[name: string, time: number]} FixedPoint */
/** @typedef {{node: number, gap: number, reason: string, point?: FixedPoint | null}} Neighbour */

/** The orderings between events, and the deadlines on them. */
export class Order {
    /** @type {Map<number, Neighbour[]>} */
    #before = new Map();
    /** @type {Map<number, Neighbour[]>} */
    #after = new Map();
    /** @type {Map<number, {node: number, due: number}[]>} By step. */
    deadlines = new Map();

    /** @type {WireOrder["points"]} */
    points = [];
    /** @type {number[]} */
    dues = [];

    /** @param {WireOrder} wire The order itself, and then what each addition of steps brings. */
    add(wire) {
        wire.points.forEach((point) => this.points.push(point));
        for (const [before, after, gap, reason] of wire.links) {
            addTo(this.#before, after, { node: before, gap, reason: wire.reasons[reason] });
            addTo(this.#after, before, { node: after, gap, reason: wire.reasons[reason] });
        }
        for (const [due, nodes] of groupByDue(wire.deadlines)) {
            this.dues.push(due);
            const direct = nodes.map((node) => ({ node, gap: 0, reason: "" }));
            for (const { node } of this.#throughHelpers(direct, this.#before).filter((each) => each.node >= 0)) {
                addTo(this.deadlines, node >> 1, { node, due });
            }
        }
    }

    /** @param {number} node */
    before(node) {
        return this.#throughHelpers(this.#before.get(node) ?? [], this.#before);
    }

    /** @param {number} node */
    after(node) {
        return this.#throughHelpers(this.#after.get(node) ?? [], this.#after);
    }

    /**
     * Returns a node's fixed time, or null for a step's event or a helper point.
     * @param {number} node
     */
    point(node) {
        return node < 0 ? this.points[-1 - node] : null;
    }

    /**
     * @param {Neighbour[]} direct
     * @param {Map<number, Neighbour[]>} links
     */
    #throughHelpers(direct, links) {
        const found = new Map(direct.map((neighbour) => [neighbour.node, neighbour]));
        const events = [];
        for (const neighbour of found.values()) {
            if (neighbour.node >= 0 || this.point(neighbour.node)) {
                events.push({ ...neighbour, point: this.point(neighbour.node) });
                continue;
            }
            for (const next of links.get(neighbour.node) ?? []) {
                if (!found.has(next.node)) {
                    found.set(next.node, { ...next, gap: neighbour.gap + next.gap });
                }
            }
        }
        return events;
    }
}

/** @param {WireOrder["deadlines"]} deadlines */
function groupByDue(deadlines) {
    /** @type {Map<number, number[]>} */
    const groups = new Map();
    deadlines.forEach(([node, due]) => addTo(groups, due, node));
    return groups;
}

/**
 * @template Key, Value
 * @param {Map<Key, Value[]>} lists
 * @param {Key} key
 * @param {Value} value
 */
export function addTo(lists, key, value) {
    const list = lists.get(key);
    if (list) {
        list.push(value);
    } else {
        lists.set(key, [value]);
    }
}
