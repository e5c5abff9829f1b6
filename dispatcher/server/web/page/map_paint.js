import { clamp } from "./format.js";
import { MapLabels } from "./map_labels.js";
import { pointAlong } from "./map_network.js";
import { addLine, strokeWith } from "./surface.js";
import { theme } from "./theme.js";
/** @import { Floor, Place, Point } from "./map_network.js" */
/** @import { Vehicle } from "./map_vehicles.js" */
/** @import { Surface } from "./surface.js" */

/** @typedef {Point & {vehicle: Vehicle}} Spot Where a vehicle is drawn, in pixels. */
/** @typedef {Point & {scale: number}} Camera The point in the middle, and the pixels to a unit. */

// Things of one kind are named only if each of those in sight has this many square pixels.
const areaPerName = 4000;
const minPixelsForArrow = 14;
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

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Point} centre
 * @param {number} radius
 */
function addDisc(pen, { x, y }, radius) {
    pen.moveTo(x + radius, y);
    pen.arc(x, y, radius, 0, 2 * Math.PI);
}

/**
 * Returns an outline's coordinates, turned to a heading.
 * @param {number[][]} outline
 * @param {Point} middle
 * @param {number} theta
 * @param {number} size
 */
function turnOutline(outline, { x, y }, theta, size) {
    const [cos, sin] = [size * Math.cos(theta), -size * Math.sin(theta)];
    return outline.flatMap(([ahead, out]) => [x + ahead * cos - out * sin, y + ahead * sin + out * cos]);
}

/** Paints one floor as one camera sees it. What does not move is painted once, and copied for each frame. */
export class MapPainter {
    /**
     * @param {Surface} surface
     * @param {Floor} floor
     * @param {Camera} camera
     * @param {boolean} isLayout
     * @param {HTMLCanvasElement} backdrop A canvas to keep the roads and places in.
     */
    constructor(surface, floor, camera, isLayout, backdrop) {
        this.surface = surface;
        this.floor = floor;
        this.camera = camera;
        this.isLayout = isLayout;
        this.backdrop = backdrop;
        this.maxNames = (surface.width * surface.height) / areaPerName;
        this.places = this.#inSight(floor.places);
        this.stations = this.#inSight(floor.stations);
        this.isCrowded = this.places.length > this.maxNames;
        const spacing = floor.spacing * camera.scale;
        this.placeRadius = isLayout ? clamp(spacing / 9, 1, 3.5) : this.isCrowded ? 1.8 : 3.6;
        this.vehicleSize = isLayout ? clamp(spacing / 3.5, 4, 7) : this.isCrowded ? 3 : 6;
        Object.assign(backdrop, { width: surface.canvas.width, height: surface.canvas.height }); // This clears it.
        const pen = backdrop.getContext("2d");
        if (pen) {
            pen.scale(devicePixelRatio, devicePixelRatio);
            this.#paintWays(pen);
            this.#paintStations(pen);
            this.#paintPlaces(pen);
        }
    }

    /**
     * Returns where the floor's vehicles have been drawn.
     * @param {CanvasRenderingContext2D} pen
     * @param {Vehicle[]} vehicles Those of all floors.
     * @param {string} chosenName
     */
    paint(pen, vehicles, chosenName) {
        const { colours } = theme;
        const chosen = vehicles.filter(({ name }) => name && name === chosenName);
        const size = vehicles.length > 2 * this.maxNames && !this.isLayout ? 3 : this.vehicleSize;
        if (this.isLayout) {
            this.#paintHolds(pen, vehicles, colours.running);
            this.#paintHolds(pen, chosen, colours.focus);
        }
        pen.save();
        pen.resetTransform();
        pen.drawImage(this.backdrop, 0, 0);
        pen.restore();
        const spots = this.#spreadOut(
            vehicles.filter(({ floor }) => floor === this.floor),
            size,
        ).filter((spot) => this.#isInSight(spot));
        const marksInferred = this.isLayout || vehicles.some(({ isReported }) => isReported);
        for (const spot of spots) {
            this.#paintVehicle(pen, spot, size, marksInferred && !spot.vehicle.isReported);
        }
        pen.beginPath();
        spots.filter(({ vehicle }) => vehicle === chosen[0]).forEach((spot) => addDisc(pen, spot, 2 * size + 3));
        strokeWith(pen, colours.focus, 2);
        this.#writeNames(pen, spots, chosen[0], size);
        return spots;
    }

    /** @param {Point} point */
    #project({ x, y }) {
        const { camera, surface } = this;
        return {
            x: surface.width / 2 + (x - camera.x) * camera.scale,
            y: surface.height / 2 - (y - camera.y) * camera.scale,
        };
    }

    /** @param {Point} pixel */
    #isInSight({ x, y }) {
        const margin = 10;
        return Math.min(x, y, this.surface.width - x, this.surface.height - y) >= -margin;
    }

    /**
     * Returns copies of those that are in sight, with their positions in pixels.
     * @template {Point} Thing
     * @param {Thing[]} things
     */
    #inSight(things) {
        return things.map((thing) => ({ ...thing, ...this.#project(thing) })).filter((thing) => this.#isInSight(thing));
    }

    /**
     * Adds the parts of a way that are on this floor to the pen's path.
     * @param {CanvasRenderingContext2D} pen
     * @param {{points: (Point & {floor?: Floor})[]}} way
     */
    #addWay(pen, { points }) {
        let [isHere, wasHere] = [true, false];
        for (const point of points) {
            const { x, y } = this.#project(point);
            isHere = point.floor ? point.floor === this.floor : isHere;
            pen[isHere && wasHere ? "lineTo" : "moveTo"](x, y);
            wasHere = isHere;
        }
    }

    /** @param {CanvasRenderingContext2D} pen */
    #paintWays(pen) {
        const { colours } = theme;
        const { roads, routes } = this.floor;
        pen.beginPath();
        routes.forEach((way) => this.#addWay(pen, way));
        strokeWith(pen, this.isCrowded ? colours.planned : colours.waiting, 1, [4, 4]);
        const width = this.isCrowded ? 1 : this.isLayout ? 1.5 : 2.5;
        pen.beginPath();
        roads.forEach((way) => this.#addWay(pen, way));
        strokeWith(pen, colours.planned, width);
        const size = this.placeRadius * 0.8 + 0.6;
        pen.fillStyle = colours.waiting;
        for (const way of roads) {
            if (way.isOneWay && way.length * this.camera.scale >= minPixelsForArrow) {
                const middle = pointAlong(way, 0.5);
                const outline = [...arrowOutline, [-1.1, -1]];
                pen.beginPath();
                addLine(pen, ...turnOutline(outline, this.#project(middle), middle.theta, size));
                pen.fill();
            }
        }
    }

    /** @param {CanvasRenderingContext2D} pen */
    #paintStations(pen) {
        const half = this.placeRadius * 1.3 + 1.5;
        pen.beginPath();
        for (const { x, y, places } of this.stations) {
            pen.rect(x - half, y - half, 2 * half, 2 * half);
            places.map((place) => this.#project(place)).forEach((node) => addLine(pen, x, y, node.x, node.y));
        }
        strokeWith(pen, theme.colours["series-2"], this.isCrowded ? 1 : 1.5);
    }

    /** @param {CanvasRenderingContext2D} pen */
    #paintPlaces(pen) {
        const radius = this.placeRadius;
        pen.fillStyle = theme.colours.waiting;
        for (const place of this.places) {
            const { x, y } = place;
            pen.beginPath();
            if (this.isLayout) {
                addDisc(pen, place, radius);
            } else {
                pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
            }
            pen.fill();
            if (place.leadsOff) {
                const reach = 2 * radius + 3;
                pen.beginPath();
                addLine(pen, x - reach, y, x, y - reach, x + reach, y, x, y + reach);
                pen.closePath();
                strokeWith(pen, theme.colours["series-4"], 1.5);
            }
        }
    }

    /**
     * Paints a ring around each node that the vehicles hold, and a band along the moves that join those.
     * @param {CanvasRenderingContext2D} pen
     * @param {Vehicle[]} vehicles
     * @param {string} colour
     */
    #paintHolds(pen, vehicles, colour) {
        const radius = this.placeRadius * 1.7 + 1.5;
        pen.save();
        Object.assign(pen, { lineCap: "round", lineJoin: "round" });
        for (const { ways, held } of vehicles) {
            pen.beginPath();
            ways.forEach((way) => this.#addWay(pen, way));
            pen.globalAlpha = 0.28;
            strokeWith(pen, colour, 2 * radius);
            pen.beginPath();
            held.filter(({ floor }) => floor === this.floor).forEach((node) =>
                addDisc(pen, this.#project(node), radius),
            );
            pen.globalAlpha = 1;
            strokeWith(pen, colour, radius > 5 ? 2 : 1.2);
        }
        pen.restore();
    }

    /**
     * Returns the vehicles' positions. Vehicles that stand at the same place are spread around it.
     * @param {Vehicle[]} vehicles
     * @param {number} size
     * @returns {Spot[]}
     */
    #spreadOut(vehicles, size) {
        /** @type {Map<Place | undefined, number>} */
        const parked = new Map();
        return vehicles.map((vehicle) => {
            const { x, y } = this.#project(vehicle);
            const rank = (vehicle.standsAt && parked.get(vehicle.standsAt)) ?? 0;
            parked.set(vehicle.standsAt, rank + 1);
            const [radius, goldenAngle] = [2.6 * size * Math.sqrt(rank), 2.4];
            const angle = rank * goldenAngle;
            return { vehicle, x: x + radius * Math.cos(angle), y: y + radius * Math.sin(angle) };
        });
    }

    /**
     * Paints an aeroplane, or else an arrow for a vehicle with a heading and a disc for one without. An idle vehicle
     * is hollow, and a failed one is a cross.
     * @param {CanvasRenderingContext2D} pen
     * @param {Spot} spot
     * @param {number} size
     * @param {boolean} isMarkedAsInferred
     */
    #paintVehicle(pen, spot, size, isMarkedAsInferred) {
        const { colours } = theme;
        const { vehicle, x, y } = spot;
        if (isMarkedAsInferred) {
            pen.beginPath();
            addDisc(pen, spot, 1.8 * size);
            strokeWith(pen, colours.ink, 1.2, [2.5, 2.5]);
        }
        pen.lineJoin = "round";
        pen.beginPath();
        if (vehicle.hasFailed) {
            addLine(pen, x - 5, y - 5, x + 5, y + 5);
            addLine(pen, x - 5, y + 5, x + 5, y - 5);
            strokeWith(pen, colours.card, 7);
            strokeWith(pen, colours.failed, 3);
            return;
        }
        if (vehicle.theta === undefined && !vehicle.flies) {
            addDisc(pen, spot, size * 0.9);
        } else {
            const side = vehicle.flies ? aeroplaneOutline : arrowOutline;
            const outline = [...side, ...side.map(([ahead, out]) => [ahead, -out]).reverse()];
            addLine(pen, ...turnOutline(outline, spot, vehicle.theta ?? Math.PI / 2, size));
            pen.closePath();
        }
        const isIdle = vehicle.bar?.phase !== "running";
        strokeWith(pen, isIdle ? colours.muted : colours.card, isIdle ? size / 2 : 2);
        pen.fillStyle = isIdle ? colours.card : colours.running;
        pen.fill();
    }

    /**
     * Names the vehicles, then the stations, and then the places, as far as there is room.
     * @param {CanvasRenderingContext2D} pen
     * @param {Spot[]} spots
     * @param {Vehicle | undefined} chosen
     * @param {number} size
     */
    #writeNames(pen, spots, chosen, size) {
        const { colours } = theme;
        const labels = new MapLabels(pen, this.surface);
        pen.font = `600 11px ${theme.font}`;
        const isUrgent = (/** @type {Spot} */ { vehicle }) => vehicle === chosen || vehicle.hasFailed;
        const name = (/** @type {Spot} */ { vehicle, x, y }) => labels.write(vehicle.name, x, y, -1, colours.ink);
        spots.filter(isUrgent).forEach(name);
        spots.forEach(({ x, y }) => labels.keepClear(x, y, size + 1));
        const held = spots.flatMap(({ vehicle }) => (this.isLayout ? this.#inSight(vehicle.held) : []));
        [...(this.isCrowded ? held : this.places), ...this.stations].forEach(({ x, y }) =>
            labels.keepClear(x, y, this.placeRadius),
        );
        const hasRoom = spots.length <= this.maxNames && (this.isLayout || !this.isCrowded);
        spots.filter((spot) => hasRoom && !isUrgent(spot)).forEach(name);
        pen.font = `11px ${theme.font}`;
        if (this.stations.length + spots.length <= this.maxNames) {
            this.stations.forEach((station) => labels.write(station.name, station.x, station.y, 1, colours.late));
        }
        if (!this.isCrowded) {
            this.places.forEach((place) => labels.write(place.name, place.x, place.y, 1, colours.muted));
        }
    }
}
