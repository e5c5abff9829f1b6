// Virtual VDA 5050 vehicles, from vda-5050-lib. Prints "ready" once all are online.
// usage: node vehicles.js BROKER_URL SPEED_UP SERIAL:X:Y[:BATTERY[:REACH]]...
//        node vehicles.js BROKER_URL SPEED_UP --layout LAYOUT VEHICLES [--uneven]
// The second form puts the vehicles of `leeway init` on their parking nodes. With --uneven, each edge takes a vehicle
// from half to three times as long.
import { readFileSync } from "node:fs";
import vda from "vda-5050-lib";

const [brokerUrl, speedUp, ...words] = process.argv.slice(2);

/** @param {string} description */
async function startVehicle(description) {
  const [serialNumber, x, y, battery = "80", reach = "2000"] = description.split(":");
  /** @type {vda.VirtualAgvAdapterOptions} */
  const physics = {
    initialPosition: { mapId: "local", x: Number(x), y: Number(y), theta: 0, lastNodeId: "0" },
    timeLapse: Number(speedUp),
    tickRate: 10 * Number(speedUp),
    initialBatteryCharge: Number(battery),
    batteryMaxReach: Number(reach),
    fullBatteryChargeTime: 0.05,
  };
  if (words.includes("--uneven")) {
    physics.vehicleSpeedDistribution = () => [2 / (0.5 + 2.5 * Math.random() ** 3), 2];
  }
  const vehicle = new vda.AgvController(
    { manufacturer: "acme", serialNumber },
    { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl, heartbeat: 2, reconnectPeriod: 200 } },
    { agvAdapterType: vda.VirtualAgvAdapter, publishStateInterval: 250, publishVisualizationInterval: 0 },
    physics,
  );
  await vehicle.start();
}

/**
 * @param {string} layoutPath
 * @param {string} vehiclesPath
 */
function describeParked(layoutPath, vehiclesPath) {
  /** @type {{layouts: {nodes: {nodeId: string, nodePosition: {x: number, y: number}}[]}[]}} */
  const { layouts } = JSON.parse(readFileSync(layoutPath, "utf8"));
  const positions = new Map(layouts.flatMap(({ nodes }) => nodes).map((node) => [node.nodeId, node.nodePosition]));
  /** @type {Record<string, {serial: string, parking: string, range: number}>} */
  const fleet = JSON.parse(readFileSync(vehiclesPath, "utf8"));
  return Object.values(fleet).map(({ serial, parking, range }) =>
    [serial, positions.get(parking)?.x, positions.get(parking)?.y, 80, range].join(":"),
  );
}

await Promise.all((words[0] === "--layout" ? describeParked(words[1], words[2]) : words).map(startVehicle));
console.log("ready");
