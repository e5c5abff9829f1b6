// Nav2's NavigateToPose as a roslib action server, behind a stand-in for rosbridge. As in rosbridge 2.0.0 on Humble:
// - a subscription gets no answer, and one with no type is refused in silence while its topic does not exist;
// - one from before its publisher was found gets no last status list, and nothing from the best-effort battery;
// - a goal's feedback and result go to the connection that sent it, and do not show its UUID;
// - a goal that is rejected or has no server gets no answer, and a cancel before acceptance is dropped;
// - any connection can cancel a goal by its id, until rosbridge restarts. The cancel service takes UUIDs.
// It prints its port, and then what it is asked, as JSON lines. Lines on standard input say how to answer: see `answers`.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { Action, Ros, Topic } from "roslib";
import { WebSocketServer } from "ws";

/** @typedef {import("ws").WebSocket} Socket */
/** @typedef {{uuid: string, status: number, id?: string, sender?: Socket, isForgotten?: boolean}} Goal */

const ACTION = "/navigate_to_pose";
const ACTION_TYPE = "nav2_msgs/action/NavigateToPose";
const STATUS_TOPIC = `${ACTION}/_action/status`;
const [EXECUTING, CANCELING, SUCCEEDED] = [2, 3, 4];

/** @param {object} event */
const tell = (event) => console.log(JSON.stringify(event));

const relay = new WebSocketServer({ host: "127.0.0.1", port: 0, verifyClient: () => isReachable });
await once(relay, "listening");
const { port } = /** @type {import("node:net").AddressInfo} */ (relay.address());

/** @type {Socket | undefined} */
let server;
/** @type {Socket | undefined} */
let client;
/** @type {Goal[]} */
let goals = [];
/** By topic: whether its publisher was known at the subscription. @type {Map<string, boolean>} */
const subscribed = new Map();
let isRobotFound = true;
let isReachable = true;
let obeys = false;
/** @type {"accept" | "hold" | "reject" | "reject in silence"} */
let admission = "accept";
/** @type {object[]} */
const heldGoals = [];

/** rosbridge's JSON writer escapes slashes, also those in a UUID. @param {object} message */
const toClient = (message) => client?.send(JSON.stringify(message).replaceAll("/", "\\/"));

/** @param {Goal} goal */
const infoOf = (goal) => ({ goal_id: { uuid: goal.uuid }, stamp: { sec: 1000 + goals.indexOf(goal), nanosec: 0 } });

function publishStatus() {
  const items = goals.map((goal) => ({ goal_info: infoOf(goal), status: goal.status }));
  if (isRobotFound && subscribed.has(STATUS_TOPIC) && items.length > 0) {
    toClient({ op: "publish", topic: STATUS_TOPIC, msg: { status_list: items } });
  }
}

/** @param {Omit<Goal, "uuid">} goal */
function list(goal) {
  goals.push({ uuid: randomBytes(16).toString("base64"), ...goal });
  publishStatus();
}

/** @param {Goal} goal */
function cancel(goal) {
  goal.status = CANCELING;
  publishStatus();
  if (goal.id) {
    server?.send(JSON.stringify({ op: "cancel_action_goal", id: goal.id, action: ACTION }));
  } else {
    tell({ event: "foreign goal cancelled" });
  }
}

/** Follows action_msgs/CancelGoal: a UUID of zeros, or a stamp, cancels other goals too. @param {any} request */
function callCancelService({ id, service, args }) {
  if (!isRobotFound) {
    toClient({ op: "service_response", id, service, result: false, values: `Service ${service} does not exist` });
    return;
  }
  const { goal_id, stamp } = args.goal_info;
  const isWide = Buffer.from(goal_id.uuid, "base64").every((byte) => byte === 0) || stamp.sec !== 0;
  const named = goals.filter((goal) => isWide || goal.uuid === goal_id.uuid);
  const running = named.filter((goal) => goal.status < SUCCEEDED);
  const code = running.length > 0 ? 0 : named.length > 0 ? 3 : 2;
  running.forEach(cancel);
  const values = { return_code: code, goals_canceling: running.map(infoOf) };
  toClient({ op: "service_response", id, service, result: true, values });
}

/** @param {any} message */
function sendGoal(message) {
  const { id, action } = message;
  /** @param {string} values */
  const refuse = (values) => toClient({ op: "action_result", id, action, values, status: 0, result: false });
  if (message.action_type !== ACTION_TYPE) {
    refuse(`Unable to import ${message.action_type}`);
  } else if (!isRobotFound) {
    tell({ event: "dropped" });
  } else if (admission === "accept") {
    list({ status: EXECUTING, id, sender: client });
    server?.send(JSON.stringify(message));
  } else if (admission === "hold") {
    heldGoals.push(message);
    tell({ event: "held" });
  } else if (admission === "reject") {
    refuse("Action goal was rejected");
  }
}

/** @param {{topic: string, type?: string}} request */
function subscribe({ topic, type }) {
  const isTaken = type !== undefined || isRobotFound;
  tell({ event: isTaken ? "subscribe" : "refused", topic, type });
  if (isTaken && !subscribed.has(topic)) {
    subscribed.set(topic, isRobotFound);
    if (topic === STATUS_TOPIC) {
      publishStatus();
    }
  }
}

/** @param {any} message */
function fromClient(message) {
  const { op, id } = message;
  if (op === "subscribe") {
    subscribe(message);
  } else if (op === "unsubscribe") {
    subscribed.delete(message.topic);
  } else if (op === "send_action_goal") {
    sendGoal(message);
  } else if (op === "cancel_action_goal" && typeof message.action === "string") {
    tell({ event: "cancel by id" });
    goals.filter((goal) => goal.id === id && !goal.isForgotten && goal.status < SUCCEEDED).forEach(cancel);
  } else if (op === "call_service" && message.service === `${ACTION}/_action/cancel_goal`) {
    callCancelService(message);
  }
}

/** @param {any} message */
function fromServer(message) {
  const goal = goals.find(({ id }) => id === message.id);
  if (message.op === "publish") {
    if (isRobotFound && subscribed.get(message.topic)) {
      toClient(message);
    }
  } else if (goal && message.op.startsWith("action_")) {
    if (message.op === "action_result") {
      goal.status = message.status;
      publishStatus();
      tell({ event: "ended" });
    }
    if (goal.sender === client) {
      // roslib gives an aborted goal no values. rosbridge passes on the result's fields, whatever the status.
      const values = { error_code: 104, error_msg: "no path" };
      toClient(message.op === "action_result" ? { values, ...message, result: true } : message);
    }
  }
}

relay.on("connection", (socket, request) => {
  const isServer = request.url === "/server";
  if (isServer) {
    server = socket;
  } else {
    client = socket;
    subscribed.clear();
  }
  socket.on("message", (bytes) => (isServer ? fromServer : fromClient)(JSON.parse(bytes.toString())));
});

const ros = new Ros();
const connected = new Promise((resolve) => ros.once("connection", resolve));
await ros.connect(`ws://127.0.0.1:${port}/server`);
await connected;
const battery = new Topic({ ros, name: "/battery_state", messageType: "sensor_msgs/msg/BatteryState" });
const navigate = new Action({ ros, name: ACTION, actionType: ACTION_TYPE });
let goalId = "";
navigate.advertise(
  (goal, id) => {
    goalId = id;
    tell({ event: "goal", goal });
  },
  (id) => {
    tell({ event: "cancel" });
    if (obeys) {
      navigate.setCanceled(id, {});
    }
  },
);
tell({ event: "ready", port });

/** Nav2's feedback: the distance over the present speed, or 0 up to 1 cm/s. @type {(...values: number[]) => void} */
function drive(metres, speed) {
  const seconds = speed > 0.01 && metres > 0.1 ? metres / speed : 0;
  const estimate = { sec: Math.floor(seconds), nanosec: Math.floor((seconds % 1) * 1e9) };
  navigate.sendFeedback(goalId, { distance_remaining: metres, estimated_time_remaining: estimate });
}

/** @type {NodeJS.Timeout | undefined} */
let batteryTimer;

/** Publishes the level from now on, as a sensor does. @param {number} percentage */
function setBattery(percentage) {
  const publish = () => battery.publish({ percentage, voltage: null });
  clearInterval(batteryTimer);
  batteryTimer = setInterval(publish, 200);
  publish();
}

function disconnect() {
  isReachable = false;
  client?.terminate();
  client = undefined;
}

/** @type {Record<string, (...values: number[]) => void>} */
const answers = {
  drive,
  succeed: () => navigate.setSucceeded(goalId, { error_code: 0 }),
  abort: () => navigate.setFailed(goalId),
  battery: setBattery,
  // From the next cancel or goal on.
  obey: () => (obeys = true),
  ignore: () => (admission = "reject in silence"),
  // As rosbridge does from February 2026 on, by its source.
  reject: () => (admission = "reject"),
  // Until `accept`.
  hold: () => (admission = "hold"),
  accept: () => {
    admission = "accept";
    heldGoals.splice(0).forEach(sendGoal);
  },
  // rosbridge knows neither the server nor the battery, until `appear`.
  vanish: () => (isRobotFound = false),
  appear: () => (isRobotFound = true),
  // Somebody else's goal, which runs unless it is given a status.
  foreign: (status = EXECUTING) => list({ status }),
  restart: () => (goals = []),
  // Until `reconnect`.
  disconnect,
  restart_rosbridge: () => {
    disconnect();
    goals.forEach((goal) => (goal.isForgotten = true));
  },
  reconnect: () => (isReachable = true),
};
for await (const line of createInterface({ input: process.stdin })) {
  const [verb, ...values] = line.split(" ");
  answers[verb](...values.map(Number));
  tell({ event: "told", line });
}
process.exit();
