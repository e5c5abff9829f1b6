import { clamp } from "./format.js";
import { pointAlong } from "./map_network.js";
/** @import { Floor, MapNetwork, Place, Way } from "./map_network.js" */
/** @import { Bar, Moment } from "./moment.js" */
/** @import { Step } from "./story.js" */
/** @import { Geography, ReportedPosition } from "./wire.js" */

/**
 * @typedef {object} Vehicle
 * @property {string} name
 * @property {Floor} floor
 * @property {number} x
 * @property {number} y
 * @property {number} [theta] The heading, anticlockwise from the x axis.
 * @property {boolean} isReported Whether its controller has given the position. Otherwise its steps suggest it.
 * @property {string} [foreignMap] A map that it reports to be on, and the layout lacks.
 * @property {Place} [standsAt] Set if only the steps place it, and it is not under way.
 * @property {Place[]} held Where it stands, or both ends of each move that it has been given and has not finished.
 * @property {Way[]} ways Those of these moves.
 * @property {boolean} [hasFailed]
 * @property {boolean} [flies]
 * @property {Bar} [bar] The vehicle's current or last step.
 */

/** @param {Bar} bar */
function hasSetOut({ phase, change }) {
    return phase === "running" || phase === "finished" || (phase === "failed" && change?.start !== undefined);
}

/**
 * Places a mover by the times of its moves.
 * @param {Geography["movers"][0]} mover
 * @param {Step[]} moves
 * @param {MapNetwork} network
 * @param {Moment} moment
 * @returns {Vehicle}
 */
function placeBySteps([id, name, firstPlace], moves, network, moment) {
    /** @type {Bar | undefined} */
    let last;
    const running = [];
    for (const step of moves) {
        const bar = moment.bars[step.index];
        last = hasSetOut(bar) && (!last || bar.start > last.start) ? bar : last;
        if (bar.phase === "running") {
            running.push(bar);
        }
    }
    // A vehicle may have been given its next moves already. It is then on the first.
    const open = last?.phase === "failed" ? [last] : running.sort((a, b) => a.start - b.start);
    const common = { name, isReported: false, flies: network.fliers.has(id), bar: open[0] ?? last };
    if (open.length === 0) {
        const place = network.place(last?.step.move?.[2] ?? firstPlace);
        return { ...common, floor: place.floor, x: place.x, y: place.y, standsAt: place, held: [place], ways: [] };
    }
    const legs = open.flatMap(({ step: { move } }) => (move ? [[move[1], move[2]]] : []));
    const ways = legs.map(([from, to]) => network.wayBetween(from, to));
    const held = [...new Set(legs.flat())].map((place) => network.place(place));
    const { phase, start, end } = open[0];
    const share = clamp(phase === "failed" ? 0.5 : (moment.time - start) / (end - start || 1), 0, 0.95);
    const { x, y, theta, passed } = pointAlong(ways[0], share);
    const behind = ways[0].points.slice(0, passed).reverse();
    const { floor } = /** @type {Place} */ (behind.find((point) => "floor" in point));
    // No line is drawn between floors, so the vehicle waits at the edge's start.
    const ahead = /** @type {Partial<Place>} */ (ways[0].points[passed]);
    const point = (ahead.floor ?? floor) === floor ? { x, y, theta } : { x: behind[0].x, y: behind[0].y };
    return { ...common, floor, ...point, held, ways };
}

/**
 * @param {Vehicle} vehicle
 * @param {ReportedPosition} position
 * @param {MapNetwork} network
 * @returns {Vehicle}
 */
function placeAsReported(vehicle, { x, y, theta, map }, network) {
    const floor = map === undefined ? vehicle.floor : network.floorNamed(map);
    return floor
        ? { ...vehicle, floor, x, y, theta, isReported: true, standsAt: undefined }
        : { ...vehicle, foreignMap: map };
}

/**
 * Returns the vehicles: where they report to be, or else where their steps suggest.
 * @param {Geography["movers"]} movers
 * @param {Map<number | null, Step[]>} moves By mover.
 * @param {ReportedPosition[]} positions
 * @param {MapNetwork} network
 * @param {Moment} moment
 */
export function locateVehicles(movers, moves, positions, network, moment) {
    /** @type {Map<string, Bar>} */
    const work = new Map();
    for (const bar of moment.bars) {
        if (bar.phase === "failed" || (bar.phase === "running" && !work.has(bar.step.lane))) {
            work.set(bar.step.lane, bar);
        }
    }
    const vehicles = new Map(
        movers.map((mover) => [mover[1], placeBySteps(mover, moves.get(mover[0]) ?? [], network, moment)]),
    );
    for (const position of positions) {
        const { agent: name, x, y } = position;
        const known = vehicles.get(name);
        const stranger = { name, floor: network.firstFloor, x, y, isReported: false, held: [], ways: [] };
        const placed = placeAsReported(known ?? stranger, position, network);
        // On a layout, a vehicle is in the way even if the plan does not know it.
        if (known || (network.isLayout && placed.isReported)) {
            vehicles.set(name, placed);
        }
    }
    return [...vehicles.values()].map((vehicle) => {
        const bar = work.get(vehicle.name);
        return { ...vehicle, bar: bar ?? vehicle.bar, hasFailed: bar?.phase === "failed" };
    });
}

/**
 * Says where a vehicle is, how that is known, and on a layout which nodes it holds.
 * @param {Vehicle} vehicle
 * @param {boolean} isLayout
 */
export function describeVehicle({ name, x, y, theta, isReported, foreignMap, held }, isLayout) {
    const degrees =
        theta === undefined ? "" : `, heading ${((Math.round((theta * 180) / Math.PI) % 360) + 360) % 360}°`;
    return [
        isReported
            ? `${name} reports x ${x.toFixed(2)}, y ${y.toFixed(2)}${degrees}.`
            : `The position of ${name} is inferred from its steps.`,
        foreignMap !== undefined && `It reports the map “${foreignMap}”, which the layout lacks.`,
        isLayout && `It holds ${held.map((place) => place.name).join(", ") || "no node"}.`,
    ]
        .filter(Boolean)
        .join(" ");
}
