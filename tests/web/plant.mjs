// Small plants for the page's tests: a layout, and a domain whose moves reserve its nodes.

/** @import { Desk } from "./harness.mjs" */

/** @typedef {[id: string, x: number, y: number, map?: string]} PlantNode */
/** @typedef {[from: string, to: string, bend?: {x: number, y: number}]} PlantEdge */
/** @typedef {[name: string, node: string, position?: {x: number, y: number}]} PlantStation */
/** @typedef {{nodes: PlantNode[], edges: PlantEdge[], stations: PlantStation[]}} Plant */

export const plantFiles = ["plant.pddl", "shift.pddl"];

// The reservation comes first, so that it looks like a move from ?to to ?from.
const domain = `(define (domain plant) (:types vehicle node)
    (:predicates (at ?v - vehicle ?n - node) (home ?v - vehicle ?n - node) (free ?n - node))
    (:durative-action drive :parameters (?v - vehicle ?from ?to - node) :duration (= ?duration 10)
        :condition (and (at start (at ?v ?from)) (at start (free ?to)))
        :effect (and (at start (not (free ?to))) (at end (free ?from))
                     (at start (not (at ?v ?from))) (at end (at ?v ?to)))))`;

/** @param {Plant} plant */
function layoutOf({ nodes, edges, stations }) {
    const positions = new Map(nodes.map(([id, x, y]) => [id, { x, y }]));
    const type = { vehicleTypeId: "cart" };
    const layout = {
        nodes: nodes.map(([nodeId, x, y, mapId = "hall"]) => ({
            nodeId,
            mapId,
            nodePosition: { x, y },
            vehicleTypeNodeProperties: [type],
        })),
        edges: edges.map(([from, to, bend]) => {
            const controlPoints = [positions.get(from), bend, positions.get(to)];
            const trajectory = bend && { degree: 2, knotVector: [0, 0, 0, 1, 1, 1], controlPoints };
            const ends = { edgeId: `${from} ${to}`, startNodeId: from, endNodeId: to };
            return { ...ends, vehicleTypeEdgeProperties: [{ ...type, trajectory }] };
        }),
        stations: stations.map(([stationName, node, stationPosition], at) => ({
            stationId: `s${at}`,
            stationName,
            interactionNodeIds: [node],
            stationPosition,
        })),
    };
    return { layouts: [layout] };
}

/**
 * Writes `plantFiles`, the layout `plant.json`, and the configuration `c.json`.
 * @param {Desk} desk
 * @param {Plant} plant Nodes whose ids are no PDDL names stay out of the problem.
 * @param {Record<string, string>} starts Each vehicle's node.
 */
export function writePlant(desk, plant, starts) {
    const places = plant.nodes.map(([id]) => id).filter((id) => /^\w+$/.test(id));
    const facts = [
        ...Object.entries(starts).map(([name, node]) => `(at ${name} ${node}) (home ${name} ${places.at(-1)})`),
        ...places.filter((place) => !Object.values(starts).includes(place)).map((place) => `(free ${place})`),
    ];
    const objects = `${Object.keys(starts).join(" ")} - vehicle ${places.join(" ")} - node`;
    desk.write("plant.pddl", domain);
    desk.write(
        "shift.pddl",
        `(define (problem shift) (:domain plant) (:objects ${objects}) (:init ${facts.join(" ")}) (:goal (and)))`,
    );
    desk.write("plant.json", layoutOf(plant));
    const vehicles = Object.fromEntries(Object.keys(starts).map((name) => [name.toUpperCase(), {}]));
    desk.write("c.json", { vda5050: { layout: "plant.json", vehicles } });
}

/**
 * Returns one-way aisles, 2 m apart, with a station at every twentieth node.
 * @param {number} columns
 * @param {number} rows
 */
export function gridPlant(columns, rows) {
    /** @type {Plant} */
    const plant = { nodes: [], edges: [], stations: [] };
    for (let at = 0; at < columns * rows; at += 1) {
        const [column, row, id] = [at % columns, Math.floor(at / columns), `N${at}`];
        plant.nodes.push([id, 2 * column, 2 * row]);
        if (column > 0) {
            plant.edges.push(row % 2 === 0 ? [`N${at - 1}`, id] : [id, `N${at - 1}`]);
        }
        if (row > 0 && column % 3 === 0) {
            plant.edges.push([id, `N${at - columns}`], [`N${at - columns}`, id]);
        }
        if ((at + 7 * row) % 20 === 10) {
            plant.stations.push([`Rack ${plant.stations.length + 1}`, id, { x: 2 * column, y: 2 * row + 0.9 }]);
        }
    }
    return plant;
}
