import { addTo } from "./order.js";
/** @import { Step } from "./story.js" */
/** @import { Geography, Layout } from "./wire.js" */

/** @typedef {{x: number, y: number}} Point */
/** @typedef {Point & {name: string, floor: Floor, leadsOff?: boolean}} Place `leadsOff` means to another floor. */
/** @typedef {{points: Point[], length: number, isOneWay?: boolean}} Way */
/** @typedef {Point & {name: string, places: Place[]}} Station */

/**
 * @param {Point} a
 * @param {Point} b
 */
export function distanceBetween(a, b) {
    return Math.hypot(a.x - b.x, a.y - b.y);
}

/**
 * @param {Point[]} points
 * @returns {Way}
 */
function wayThrough(points) {
    return { points, length: points.slice(1).reduce((sum, point, at) => sum + distanceBetween(points[at], point), 0) };
}

/**
 * Returns the point after a share of the way, the heading there, and how many of the way's points are behind it.
 * @param {Way} way
 * @param {number} share
 */
export function pointAlong({ points, length }, share) {
    let [passed, left] = [1, share * length];
    for (; passed < points.length - 1 && left > distanceBetween(points[passed - 1], points[passed]); passed += 1) {
        left -= distanceBetween(points[passed - 1], points[passed]);
    }
    const [from, to] = [points[passed - 1], points[passed]];
    const theta = Math.atan2(to.y - from.y, to.x - from.x);
    return { x: from.x + left * Math.cos(theta), y: from.y + left * Math.sin(theta), theta, passed };
}

/** What is drawn at one time: one of a layout's maps, or all the places of a run that has no layout. */
export class Floor {
    /** @type {Place[]} */
    places = [];
    /** @type {Way[]} */
    roads = [];
    /** @type {Way[]} Moves that follow no road. */
    routes = [];
    /** @type {Station[]} */
    stations = [];
    /** The middle and the size. */
    bounds = { x: 0, y: 0, width: 0, height: 0 };
    /** The median length of a road. */
    spacing = Infinity;

    /** @param {string} name */
    constructor(name) {
        this.name = name;
    }

    measure() {
        const points = [...this.places, ...this.stations, ...this.roads.flatMap((road) => road.points)];
        const [[left, right], [bottom, top]] = /** @type {const} */ (["x", "y"]).map((axis) => {
            const values = Float64Array.from(points, (point) => point[axis]).sort();
            return [values[0], values[values.length - 1]];
        });
        this.bounds = { x: (left + right) / 2, y: (bottom + top) / 2, width: right - left, height: top - bottom };
        const lengths = Float64Array.from(this.roads, (road) => road.length).sort();
        this.spacing = lengths[lengths.length >> 1] || Infinity;
    }
}

/** The places and roads of a run: those of its layout, or else those that its problem and its steps imply. */
export class MapNetwork {
    /** @type {Map<string, Floor>} */
    floors = new Map();
    /** @type {Set<number | null>} On a map with roads, the movers that never use a road. */
    fliers = new Set();
    /** @type {Map<number, Place>} By object. */
    #places = new Map();
    /** @type {Map<Place, {to: Place, way: Way}[]>} The layout's edges, by where they begin. */
    #leaving = new Map();
    /** @type {Map<string, Way>} */
    #foundWays = new Map();

    /**
     * @param {Geography} map
     * @param {Layout | null} layout
     * @param {Map<number | null, Step[]>} moves By mover. They are not used if there is a layout.
     */
    constructor(map, layout, moves) {
        this.layout = layout;
        this.isLayout = layout !== null;
        const nodes = layout ? this.#addLayout(layout) : new Map();
        this.firstFloor = this.#floor(layout?.nodes[0][3] ?? "");
        for (const [id, name, x, y] of map.places) {
            this.#places.set(id, nodes.get(name) ?? this.#addPlace({ name, x, y, floor: this.firstFloor }));
        }
        if (!layout) {
            this.#addImpliedRoads(map.roads, moves);
        }
        this.floors.forEach((floor) => floor.measure());
    }

    /** @param {number} id */
    place(id) {
        return /** @type {Place} */ (this.#places.get(id));
    }

    /**
     * Returns the floor that a reported map's name means, or nothing if the layout has no such map.
     * @param {string} name
     */
    floorNamed(name) {
        const isNameless = this.floors.size === 1 && this.firstFloor.name === "";
        return isNameless ? this.firstFloor : this.floors.get(name);
    }

    /**
     * Returns the way of a move: along the layout's edges if they lead there, and otherwise straight.
     * @param {number} from
     * @param {number} to
     */
    wayBetween(from, to) {
        const key = `${from} ${to}`;
        const way = this.#foundWays.get(key) ?? this.#findWay(this.place(from), this.place(to));
        this.#foundWays.set(key, way);
        return way;
    }

    /**
     * Takes the edge if there is one, and otherwise the shortest route for any type of vehicle.
     * @param {Place} start
     * @param {Place} goal
     */
    #findWay(start, goal) {
        const direct = this.#leaving.get(start)?.find(({ to }) => to === goal);
        if (direct) {
            return direct.way;
        }
        /** @type {Map<Place, {length: number, from?: Place, way?: Way}>} */
        const best = new Map([[start, { length: 0 }]]);
        const queue = new Set([start]);
        for (const from of queue) {
            queue.delete(from); // A shorter way to it puts it in again, at the end.
            for (const { to, way } of this.#leaving.get(from) ?? []) {
                const length = (best.get(from)?.length ?? 0) + way.length;
                if (length < (best.get(to)?.length ?? Infinity)) {
                    best.set(to, { length, from, way });
                    queue.add(to);
                }
            }
        }
        const pieces = [];
        for (let leg = best.get(goal); leg?.from && leg.way; leg = best.get(leg.from)) {
            pieces.push(leg.way.points.slice(1));
        }
        return wayThrough([start, ...(pieces.length > 0 ? pieces.reverse().flat() : [goal])]);
    }

    /** @param {string} name */
    #floor(name) {
        const floor = this.floors.get(name) ?? new Floor(name);
        this.floors.set(name, floor);
        return floor;
    }

    /** @param {Place} place */
    #addPlace(place) {
        place.floor.places.push(place);
        return place;
    }

    /**
     * Returns the nodes by their names in the plan.
     * @param {Layout} layout
     */
    #addLayout({ nodes, edges, stations }) {
        const places = nodes.map(([, x, y, map, name]) => this.#addPlace({ name, x, y, floor: this.#floor(map) }));
        const pairs = new Set(edges.map(([from, to]) => `${from} ${to}`));
        for (const [first, last, ...bends] of edges) {
            const [from, to] = [places[first], places[last]];
            const between = bends.flatMap((x, at) => (at % 2 === 0 ? [{ x, y: bends[at + 1] }] : []));
            const way = wayThrough([from, ...between, to]);
            addTo(this.#leaving, from, { to, way });
            if (from.floor === to.floor) {
                way.isOneWay = !pairs.has(`${last} ${first}`);
                from.floor.roads.push(way);
            } else {
                from.leadsOff = to.leadsOff = true;
            }
        }
        for (const [name, x, y, numbers] of stations) {
            const own = numbers.map((number) => places[number]);
            for (const floor of new Set(own.map((place) => place.floor))) {
                const here = own.filter((place) => place.floor === floor);
                const point = floor === own[0].floor ? { x, y } : { x: here[0].x, y: here[0].y };
                floor.stations.push({ name, ...point, places: here });
            }
        }
        return new Map(nodes.map(([name], at) => [name, places[at]]));
    }

    /**
     * @param {Geography["roads"]} roads
     * @param {Map<number | null, Step[]>} moves
     */
    #addImpliedRoads(roads, moves) {
        const floor = this.firstFloor;
        const key = (/** @type {number[]} */ ends) => `${Math.min(...ends)} ${Math.max(...ends)}`;
        const straight = (/** @type {number[]} */ ends) => wayThrough(ends.map((id) => this.place(id)));
        const paved = new Set(roads.map(key));
        const drawn = new Set(paved);
        floor.roads = roads.map(straight);
        for (const [mover, steps] of moves) {
            const legs = steps.flatMap(({ move }) => (move ? [[move[1], move[2]]] : []));
            for (const ends of legs) {
                if (!drawn.has(key(ends))) {
                    drawn.add(key(ends));
                    (paved.size > 0 ? floor.routes : floor.roads).push(straight(ends));
                }
            }
            if (paved.size > 0 && legs.every((ends) => !paved.has(key(ends)))) {
                this.fliers.add(mover);
            }
        }
    }
}
