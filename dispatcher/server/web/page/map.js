import { byId, h, patch } from "./dom.js";
import { clamp, counted } from "./format.js";
import { MapNetwork, distanceBetween } from "./map_network.js";
import { MapPainter } from "./map_paint.js";
import { describeVehicle, locateVehicles } from "./map_vehicles.js";
import { addTo } from "./order.js";
import { Surface } from "./surface.js";
import { theme } from "./theme.js";
/** @import { Floor } from "./map_network.js" */
/** @import { Spot } from "./map_paint.js" */
/** @import { Vehicle } from "./map_vehicles.js" */
/** @import { Moment } from "./moment.js" */
/** @import { Step, Story } from "./story.js" */
/** @import { Geography, ReportedPosition } from "./wire.js" */

/** @type {Geography} For a layout of which the plan names no node. */
const noGeography = { places: [], roads: [], movers: [] };
const vehicleOrder = new Intl.Collator("en", { numeric: true });

/**
 * Sets a list's options and its value. An open list is disturbed only if they have changed.
 * @param {HTMLSelectElement} list
 * @param {[value: string, text: string][]} options
 * @param {string} value
 */
function offer(list, options, value) {
    const isSame = (/** @type {string[]} */ [key, text], /** @type {number} */ at) =>
        list.options[at].value === key && list.options[at].textContent === text;
    if (list.length !== options.length || !options.every(isSame)) {
        patch(list, ...options.map(([key, text]) => h("option", { value: key }, text)));
    }
    if (list.value !== value) {
        list.value = value;
    }
}

/** The map of places, roads and vehicles, one floor at a time. */
export class FleetMap {
    /** @type {Geography | null} */
    #geography = null;
    #stepCount = 0;
    /** @type {Map<number | null, Step[]>} */
    #moves = new Map();
    /** @type {MapNetwork | null} */
    #network = null;
    #floorName = "";
    /** The zoom, and how far the middle is from the floor's, in pixels. */
    #view = { scale: 1, dx: 0, dy: 0 };
    /** @type {MapPainter | null} */
    #painter = null;
    #painterKey = "";
    #backdrop = document.createElement("canvas");
    /** @type {Vehicle[]} */
    #vehicles = [];
    /** @type {Spot[]} */
    #spots = [];
    /** @type {number | null} */
    #selected = null;
    #chosenName = "";
    #floorList = byId("map-floor", HTMLSelectElement);
    #vehicleList = byId("map-vehicle", HTMLSelectElement);

    /** @param {(step: number) => void} onSelect */
    constructor(onSelect) {
        this.onSelect = onSelect;
        this.surface = new Surface(byId("map", HTMLCanvasElement), byId("map-tools"), this);
        this.#floorList.addEventListener("change", () => {
            this.#showFloor(this.#floorList.value);
            this.#refresh();
        });
        this.#vehicleList.addEventListener("change", () => {
            const vehicle = this.#vehicles.find(({ name }) => name && name === this.#vehicleList.value);
            this.#bringIntoSight(vehicle);
            this.#choose(vehicle);
        });
    }

    /**
     * @param {Moment} moment
     * @param {number | null} selected
     * @param {ReportedPosition[]} positions
     */
    show(moment, selected, positions) {
        const { story } = moment;
        const map = story.map ?? (story.layout && noGeography);
        byId("map-card").hidden = !map;
        if (!map) {
            return;
        }
        const network = this.#survey(map, story);
        this.#vehicles = locateVehicles(map.movers, this.#moves, positions, network, moment);
        if (selected !== this.#selected) {
            this.#selected = selected;
            this.#chosenName = selected === null ? "" : story.steps[selected].lane;
            this.#showFloor(this.#chosen()?.floor.name ?? this.#floorName);
        }
        this.#refresh();
    }

    /**
     * @param {Geography} map
     * @param {Story} story
     */
    #survey(map, { layout, steps }) {
        const isNew = map !== this.#geography;
        const hasOtherSteps = isNew || steps.length !== this.#stepCount;
        this.#geography = map;
        this.#stepCount = steps.length;
        if (hasOtherSteps) {
            this.#moves = new Map();
            steps.forEach((step) => step.move && addTo(this.#moves, step.move[0], step));
        }
        if (!this.#network || isNew || layout !== this.#network.layout || (hasOtherSteps && !layout)) {
            const network = (this.#network = new MapNetwork(map, layout, this.#moves));
            const floors = [...network.floors.values()];
            this.#showFloor(network.floors.has(this.#floorName) ? this.#floorName : network.firstFloor.name);
            this.#floorList.hidden = floors.length < 2;
            this.#vehicleList.hidden = !layout;
            byId("map-card").classList.toggle("layout", layout !== null);
            byId("route-legend").hidden = network.firstFloor.routes.length === 0;
            byId("floor-legend").hidden = !floors.some(({ places }) => places.some((place) => place.leadsOff));
        }
        return this.#network;
    }

    #chosen() {
        return this.#vehicles.find(({ name }) => name && name === this.#chosenName);
    }

    /** Updates the texts, the lists and the picture. */
    #refresh() {
        const vehicles = this.#vehicles;
        const isLayout = Boolean(this.#network?.isLayout);
        const moving = vehicles.filter(({ ways, hasFailed }) => ways.length > 0 && !hasFailed).length;
        const inferred = vehicles.filter(({ isReported }) => !isReported).length;
        const how = inferred === 0 ? "positions as reported" : "positions inferred from the steps";
        const source = [0, vehicles.length].includes(inferred) ? how : `${inferred} inferred from the steps`;
        const summary = `${counted(vehicles.length, "vehicle")}, ${moving} on the move`;
        patch(byId("map-summary"), vehicles.length > 0 ? `${summary}; ${source}` : summary);
        byId("inferred-legend").hidden = !isLayout && inferred === vehicles.length;
        const chosen = this.#chosen();
        const hasNote = chosen && (isLayout || chosen.isReported);
        byId("map-note").hidden = !hasNote;
        patch(byId("map-note"), hasNote && describeVehicle(chosen, isLayout));
        if (isLayout) {
            this.#fillLists(chosen?.name ?? "");
        }
        this.surface.repaint();
    }

    /** @param {string} chosenName */
    #fillLists(chosenName) {
        const count = (/** @type {Floor} */ floor) => this.#vehicles.filter((each) => each.floor === floor).length;
        offer(
            this.#floorList,
            [...(this.#network?.floors ?? [])].map(([name, floor]) => [
                name,
                `${name || "(no name)"} · ${counted(count(floor), "vehicle")}`,
            ]),
            this.#floorName,
        );
        const names = this.#vehicles.flatMap(({ name }) => name || []).sort(vehicleOrder.compare);
        offer(
            this.#vehicleList,
            ["", ...names].map((name) => [name, name || "Find a vehicle"]),
            chosenName,
        );
    }

    /** @param {string} name */
    #showFloor(name) {
        if (name !== this.#floorName) {
            this.#floorName = name;
            this.fit();
        }
    }

    /** @param {Vehicle | undefined} vehicle */
    #bringIntoSight(vehicle) {
        if (vehicle) {
            this.#showFloor(vehicle.floor.name);
            const { x, y, scale } = this.#camera(vehicle.floor);
            const [dx, dy] = [(x - vehicle.x) * scale, (vehicle.y - y) * scale];
            if (Math.abs(dx) > this.surface.width / 2 || Math.abs(dy) > this.surface.height / 2) {
                this.pan(dx, dy);
            }
        }
    }

    /** @param {Vehicle | undefined} vehicle */
    #choose(vehicle) {
        if (vehicle?.bar) {
            this.onSelect(vehicle.bar.step.index);
        }
        this.#chosenName = vehicle?.name ?? "";
        this.#refresh();
    }

    /** @param {Floor} floor */
    #camera({ bounds }) {
        const { width, height } = this.surface;
        const margin = this.#network?.isLayout ? Math.min(110, width / 10) : 110;
        const fitting = Math.min((width - margin) / bounds.width, (height - 64) / bounds.height);
        const scale = (Number.isFinite(fitting) && fitting > 0 ? fitting : 1) * this.#view.scale;
        return { x: bounds.x - this.#view.dx / scale, y: bounds.y + this.#view.dy / scale, scale };
    }

    /** @param {CanvasRenderingContext2D} pen */
    paint(pen) {
        const floor = this.#network?.floors.get(this.#floorName);
        if (!this.#network || !floor) {
            return;
        }
        const { surface } = this;
        const key = JSON.stringify([this.#view, surface.width, surface.height, devicePixelRatio, theme.colours.card]);
        if (this.#painter?.floor !== floor || key !== this.#painterKey) {
            this.#painter = new MapPainter(surface, floor, this.#camera(floor), this.#network.isLayout, this.#backdrop);
            this.#painterKey = key;
        }
        this.#spots = this.#painter.paint(pen, this.#vehicles, this.#chosenName);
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
        const distance = (/** @type {Spot} */ spot) => distanceBetween(spot, { x, y });
        const [nearest] = this.#spots.filter((spot) => distance(spot) < 16).sort((a, b) => distance(a) - distance(b));
        if (nearest || this.#network?.isLayout) {
            this.#choose(nearest?.vehicle);
        }
    }
}
