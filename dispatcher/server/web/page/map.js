import { byId } from "./dom.js";
import { clamp, counted } from "./format.js";
import { addTo } from "./order.js";
import { Surface, addLine, strokeWith } from "./surface.js";
import { theme } from "./theme.js";
/** @import { Bar, Moment } from "./moment.js" */
/** @import { Step } from "./story.js" */
/** @import { Geography } from "./wire.js" */

/** @typedef {{name: string, x: number, y: number}} Place */
/**
 * @typedef {object} Vehicle
 * @property {string} name
 * @property {Place} from
 * @property {Place} to The same as `from` while the vehicle stands.
 * @property {number} share The fraction of the way that is covered.
 * @property {boolean} hasFailed
 * @property {boolean} flies
 * @property {Bar} [bar] The vehicle's current or last step.
 */

const maxNamedVehicles = 40;
// Half of each outline, from nose to tail. Each point is the distance ahead of the middle, and the distance sideways.
const arrowOutline = [
    [1.6, 0],
    [-1.1, 1],
    [-0.5, 0],
];
const aeroplaneOutline = [
    [1.9, 0],
    [1.5, 0.3],
    [0.6, 0.3],
    [-0.4, 1.9],
    [-0.8, 1.9],
    [-0.3, 0.3],
    [-1.1, 0.25],
    [-1.6, 0.8],
    [-1.85, 0.8],
    [-1.6, 0],
];

/** The map of places, roads and vehicles. A position between two places is estimated from the step's times. */
export class FleetMap {
    /** @type {Geography | null} */
    #geography = null;
    #stepCount = 0;
    /** @type {Map<number, Place>} */
    #places = new Map();
    /** @type {Map<number | null, Step[]>} */
    #moves = new Map();
    /** @type {Place[][]} */
    #roads = [];
    /** @type {Place[][]} Moves that follow no road. */
    #routes = [];
    /** @type {Set<number | null>} On a map with roads, the movers that never use a road. */
    #fliers = new Set();
    #bounds = { x: 0, y: 0, width: 0, height: 0 };
    #view = { scale: 1, dx: 0, dy: 0 };
    /** @type {Vehicle[]} */
    #vehicles = [];
    /** @type {{vehicle: Vehicle, x: number, y: number}[]} */
    #spots = [];
    #chosenName = "";

    /** @param {(step: number) => void} onSelect */
    constructor(onSelect) {
        this.onSelect = onSelect;
        this.surface = new Surface(byId("map", HTMLCanvasElement), byId("map-tools"), this);
    }

    /**
     * @param {Moment} moment
     * @param {number | null} selected
     */
    show(moment, selected) {
        const { map, steps } = moment.story;
        byId("map-card").hidden = !map;
        if (!map) {
            return;
        }
        if (map !== this.#geography || steps.length !== this.#stepCount) {
            this.#survey(map, steps);
        }
        /** @type {Map<string, Bar>} */
        const work = new Map();
        for (const bar of moment.bars) {
            if (bar.phase === "failed" || (bar.phase === "running" && !work.has(bar.step.lane))) {
                work.set(bar.step.lane, bar);
            }
        }
        this.#vehicles = map.movers.map((mover) => this.#locate(mover, moment, work.get(mover[1])));
        this.#chosenName = selected === null ? "" : steps[selected].lane;
        const moving = this.#vehicles.filter((vehicle) => vehicle.from !== vehicle.to && !vehicle.hasFailed).length;
        byId("map-summary").textContent = `${counted(this.#vehicles.length, "vehicle")}, ${moving} on the move`;
        this.surface.repaint();
    }

    /**
     * @param {Geography} map
     * @param {Step[]} steps
     */
    #survey(map, steps) {
        this.#geography = map;
        this.#stepCount = steps.length;
        this.#places = new Map(map.places.map(([id, name, x, y]) => [id, { name, x, y }]));
        const key = (/** @type {number[]} */ ends) => `${Math.min(...ends)} ${Math.max(...ends)}`;
        const known = new Set(map.roads.map(key));
        this.#roads = map.roads.map((ends) => ends.map((id) => this.#place(id)));
        this.#routes = [];
        this.#moves = new Map();
        for (const step of steps) {
            if (step.move) {
                const [mover, ...ends] = step.move;
                addTo(this.#moves, mover, step);
                if (!known.has(key(ends))) {
                    known.add(key(ends));
                    (map.roads.length > 0 ? this.#routes : this.#roads).push(ends.map((id) => this.#place(id)));
                }
            }
        }
        const paved = new Set(map.roads.map(key));
        const isOffRoad = (/** @type {Step} */ { move }) => move && !paved.has(key([move[1], move[2]]));
        this.#fliers = new Set(
            [...this.#moves].flatMap(([mover, moves]) => (paved.size > 0 && moves.every(isOffRoad) ? [mover] : [])),
        );
        byId("route-legend").hidden = this.#routes.length === 0;
        const [[left, right], [bottom, top]] = /** @type {const} */ ([2, 3]).map((axis) => {
            const values = map.places.map((place) => place[axis]).sort((a, b) => a - b);
            return [values[0], values[values.length - 1]];
        });
        this.#bounds = { x: (left + right) / 2, y: (bottom + top) / 2, width: right - left, height: top - bottom };
    }

    /** @param {number} id */
    #place(id) {
        return /** @type {Place} */ (this.#places.get(id));
    }

    /**
     * @param {Geography["movers"][0]} mover
     * @param {Moment} moment
     * @param {Bar | undefined} work
     * @returns {Vehicle}
     */
    #locate([id, name, firstPlace], moment, work) {
        /** @type {Bar | undefined} */
        let last;
        for (const step of this.#moves.get(id) ?? []) {
            const bar = moment.bars[step.index];
            const hasSetOut =
                bar.phase === "running" ||
                bar.phase === "finished" ||
                (bar.phase === "failed" && bar.change?.start !== undefined);
            last = hasSetOut && (!last || bar.start > last.start) ? bar : last;
        }
        const [, from, to] = last?.step.move ?? [id, firstPlace, firstPlace];
        const vehicle = {
            name,
            to: this.#place(to),
            hasFailed: work?.phase === "failed",
            flies: this.#fliers.has(id),
            bar: work ?? last,
        };
        if (!last || last.phase === "finished") {
            return { ...vehicle, from: vehicle.to, share: 1 };
        }
        const share = last.phase === "failed" ? 0.5 : (moment.time - last.start) / (last.end - last.start || 1);
        return { ...vehicle, from: this.#place(from), share: clamp(share, 0, 0.95) };
    }

    /** @param {CanvasRenderingContext2D} pen */
    paint(pen) {
        const { colours } = theme;
        const { width, height } = this.surface;
        const fitting = Math.min((width - 110) / this.#bounds.width, (height - 64) / this.#bounds.height);
        const scale = (Number.isFinite(fitting) ? fitting : 1) * this.#view.scale;
        /** @type {(place: Place) => [number, number]} */
        const project = (place) => [
            width / 2 + this.#view.dx + (place.x - this.#bounds.x) * scale,
            height / 2 + this.#view.dy - (place.y - this.#bounds.y) * scale,
        ];
        const isCrowded = Math.max(this.#places.size, this.#vehicles.length) > 60 * this.#view.scale ** 2;
        const size = isCrowded ? 3 : 6;

        for (const ways of [this.#routes, this.#roads]) {
            pen.beginPath();
            ways.forEach((ends) => addLine(pen, ...ends.flatMap(project)));
            const isRoad = ways === this.#roads;
            strokeWith(
                pen,
                isRoad || isCrowded ? colours.planned : colours.waiting,
                isRoad && !isCrowded ? 2.5 : 1,
                isRoad ? [] : [4, 4],
            );
        }
        pen.fillStyle = colours.waiting;
        for (const [x, y] of [...this.#places.values()].map(project)) {
            pen.fillRect(x - size * 0.6, y - size * 0.6, size * 1.2, size * 1.2);
        }
        this.#spots = this.#spreadOut(project, size);
        this.#spots.forEach((spot) => this.#paintVehicle(pen, spot, size));

        const labels = new Labels(pen, this.surface);
        if (!isCrowded) {
            this.#spots.forEach(({ x, y }) => labels.keepClear(x, y, size + 1));
            this.#places.forEach((place) => labels.keepClear(...project(place), size * 0.6));
        }
        pen.font = `600 11px ${theme.font}`;
        for (const { vehicle, x, y } of this.#spots) {
            if (
                vehicle.name === this.#chosenName ||
                vehicle.hasFailed ||
                (!isCrowded && this.#spots.length <= maxNamedVehicles * this.#view.scale)
            ) {
                labels.write(vehicle.name, x, y, -1, colours.ink);
            }
        }
        pen.font = `11px ${theme.font}`;
        for (const place of isCrowded ? [] : this.#places.values()) {
            const [x, y] = project(place);
            labels.write(place.name, x, y, 1, colours.muted);
        }
    }

    /**
     * Returns the vehicles' positions. Vehicles that stand at the same place are spread around it.
     * @param {(place: Place) => number[]} project
     * @param {number} size
     */
    #spreadOut(project, size) {
        /** @type {Map<Place, number>} */
        const parked = new Map();
        return this.#vehicles.map((vehicle) => {
            const [[x1, y1], [x2, y2]] = [project(vehicle.from), project(vehicle.to)];
            if (vehicle.from !== vehicle.to) {
                return { vehicle, x: x1 + (x2 - x1) * vehicle.share, y: y1 + (y2 - y1) * vehicle.share };
            }
            const rank = parked.get(vehicle.to) ?? 0;
            parked.set(vehicle.to, rank + 1);
            const [radius, goldenAngle] = [2.6 * size * Math.sqrt(rank), 2.4];
            return {
                vehicle,
                x: x2 + radius * Math.cos(rank * goldenAngle),
                y: y2 + radius * Math.sin(rank * goldenAngle),
            };
        });
    }

    /**
     * Paints an aeroplane, or else an arrow for a moving vehicle and a disc for a standing one. An idle vehicle is
     * hollow, and a failed one is a cross.
     * @param {CanvasRenderingContext2D} pen
     * @param {{vehicle: Vehicle, x: number, y: number}} spot
     * @param {number} size
     */
    #paintVehicle(pen, { vehicle, x, y }, size) {
        const { colours } = theme;
        const { from, to } = vehicle;
        pen.lineJoin = "round";
        pen.beginPath();
        if (vehicle.hasFailed) {
            addLine(pen, x - 5, y - 5, x + 5, y + 5);
            addLine(pen, x - 5, y + 5, x + 5, y - 5);
            strokeWith(pen, colours.card, 7);
            strokeWith(pen, colours.failed, 3);
        } else {
            if (from === to && !vehicle.flies) {
                pen.arc(x, y, size * 0.9, 0, 2 * Math.PI);
            } else {
                const heading = from === to ? -Math.PI / 2 : Math.atan2(from.y - to.y, to.x - from.x);
                const [cos, sin] = [size * Math.cos(heading), size * Math.sin(heading)];
                const side = vehicle.flies ? aeroplaneOutline : arrowOutline;
                const outline = [...side, ...side.map(([ahead, out]) => [ahead, -out]).reverse()];
                addLine(
                    pen,
                    ...outline.flatMap(([ahead, out]) => [x + ahead * cos - out * sin, y + ahead * sin + out * cos]),
                );
                pen.closePath();
            }
            const isIdle = vehicle.bar?.phase !== "running";
            strokeWith(pen, isIdle ? colours.muted : colours.card, isIdle ? size / 2 : 2);
            pen.fillStyle = isIdle ? colours.card : colours.running;
            pen.fill();
        }
        if (vehicle.name && vehicle.name === this.#chosenName) {
            pen.beginPath();
            pen.arc(x, y, size + 5, 0, 2 * Math.PI);
            strokeWith(pen, colours.focus, 2);
        }
    }

    /**
     * @param {number} dx
     * @param {number} dy
     */
    pan(dx, dy) {
        this.#view.dx += dx;
        this.#view.dy += dy;
    }

    /**
     * @param {number} factor
     * @param {number} x
     * @param {number} y
     */
    zoom(factor, x, y) {
        const { scale, dx, dy } = this.#view;
        const change = clamp(scale * factor, 0.5, 1000) / scale;
        const [offX, offY] = [x - this.surface.width / 2, y - this.surface.height / 2];
        this.#view = { scale: scale * change, dx: offX + (dx - offX) * change, dy: offY + (dy - offY) * change };
    }

    fit() {
        this.#view = { scale: 1, dx: 0, dy: 0 };
    }

    /**
     * @param {number} x
     * @param {number} y
     */
    click(x, y) {
        const distance = (/** @type {{x: number, y: number}} */ spot) => Math.hypot(spot.x - x, spot.y - y);
        const [nearest] = this.#spots.filter((spot) => distance(spot) < 12).sort((a, b) => distance(a) - distance(b));
        if (nearest?.vehicle.bar) {
            this.onSelect(nearest.vehicle.bar.step.index);
        }
    }
}

/** Writes names beside their points, and leaves out the names that do not fit. */
class Labels {
    /** @type {{x: number, y: number, half: number}[]} The occupied boxes, each one line of text high. */
    #taken = [];

    /**
     * @param {CanvasRenderingContext2D} pen
     * @param {Surface} surface
     */
    constructor(pen, surface) {
        this.pen = pen;
        this.surface = surface;
    }

    /**
     * Reserves the space of a mark, so that no name covers it.
     * @param {number} x
     * @param {number} y
     * @param {number} half
     */
    keepClear(x, y, half) {
        if (this.#isInSight(x, y)) {
            this.#taken.push({ x, y, half });
        }
    }

    /**
     * @param {number} x
     * @param {number} y
     */
    #isInSight(x, y) {
        return x >= 0 && y >= 0 && x <= this.surface.width && y <= this.surface.height;
    }

    /**
     * @param {string} text
     * @param {number} x
     * @param {number} y
     * @param {1 | -1} side The preferred side: 1 for below, -1 for above.
     * @param {string} colour
     */
    write(text, x, y, side, colour) {
        const { pen } = this;
        if (!this.#isInSight(x, y)) {
            return;
        }
        const half = pen.measureText(text).width / 2 + 2;
        const spot = [
            { x, y: y + 16 * side, half },
            { x: x + half + 9, y, half },
            { x: x - half - 9, y, half },
            { x, y: y - 16 * side, half },
            { x, y: y + 28 * side, half },
        ].find((own) =>
            this.#taken.every(
                (other) => Math.abs(other.y - own.y) >= 12 || Math.abs(other.x - own.x) >= other.half + half,
            ),
        );
        if (spot) {
            this.#taken.push(spot);
            Object.assign(pen, { strokeStyle: theme.colours.card, lineWidth: 3, lineJoin: "round", fillStyle: colour });
            pen.strokeText(text, spot.x - half + 2, spot.y);
            pen.fillText(text, spot.x - half + 2, spot.y);
        }
    }
}
