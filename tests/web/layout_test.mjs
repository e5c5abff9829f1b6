import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { countPixels, nextFrame, press, runTests, shows } from "./harness.mjs";
import { assertFitsPhone, phone } from "./phone.mjs";
import { gridPlant, plantFiles, writePlant } from "./plant.mjs";
/** @import { Page } from "playwright-core" */
/** @import { Plant } from "./plant.mjs" */

const markup = "</script><b>&";
/** @type {Plant} A loop with a curve, and a lift to a loft. The hall is 20 m by 10 m. */
const plant = {
    nodes: [
        ["A", 0, 0],
        ["B", 10, 0],
        ["C", 20, 10],
        ["D", 0, 10],
        [markup, 10, 5],
        ["Up", 0, 10, `loft ${markup}`],
        ["Shelf", 8, 10, `loft ${markup}`],
    ],
    edges: [
        ["A", "B"],
        ["B", "C", { x: 20, y: 0 }],
        ["C", "D"],
        ["D", "A"],
        ["A", "D"],
        ["B", markup],
        ["D", "Up"],
        ["Up", "Shelf"],
    ],
    stations: [
        ["Goods in", "A", { x: 2, y: 2 }],
        [`Bay ${markup}`, "Shelf"],
    ],
};
const openRun = ["run", ...plantFiles, "--open", "--config", "c.json", "--clock", "external"];

/**
 * @param {string} vehicle
 * @param {string} from
 * @param {string} to
 */
function trip(vehicle, from, to) {
    return { job: `${vehicle}-${to}`, goal: `(at ${vehicle} ${to})`, plan: `0: (drive ${vehicle} ${from} ${to}) [10]` };
}

/**
 * Returns the names that the map writes in its next frame.
 * @param {Page} page
 * @returns {Promise<string[]>}
 */
function namesOnMap(page) {
    return page.locator("#map").evaluate((/** @type {HTMLCanvasElement} */ canvas) => {
        const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
        const names = new Set();
        pen.fillText = (text) => void names.add(text);
        canvas.dispatchEvent(new KeyboardEvent("keydown", { key: "Shift" })); // Any key repaints.
        return new Promise((resolve) =>
            requestAnimationFrame(() => {
                Reflect.deleteProperty(pen, "fillText");
                resolve([...names].sort());
            }),
        );
    });
}

/**
 * Clicks on a point of the hall, which is fitted to the map's height.
 * @param {Page} page
 * @param {number} x
 * @param {number} y
 */
async function clickInHall(page, x, y) {
    await nextFrame(page);
    const { width, height } = (await page.locator("#map").boundingBox()) ?? assert.fail();
    const scale = Math.min((width - 110) / 20, (height - 64) / 10);
    await page
        .locator("#map")
        .click({ position: { x: width / 2 + (x - 10) * scale, y: height / 2 - (y - 5) * scale } });
}

await runTests({
    async "a vehicle is where it reports to be, and otherwise where its steps suggest"(desk) {
        writePlant(desk, plant, { ant: "A", bee: "D" });
        const page = await desk.open((await desk.dispatcher([...openRun, "--no-trace"])).url);
        const [summary, note] = [page.locator("#map-summary"), page.locator("#map-note")];
        await shows(summary, "2 vehicles, 0 on the move; positions inferred from the steps");
        assert.deepEqual(await namesOnMap(page), [markup, "A", "B", "C", "D", "Goods in", "ant", "bee"]);
        await clickInHall(page, 0, 10);
        await shows(note, "The position of bee is inferred from its steps. It holds D.");

        const ant = await desk.controller({ name: "ant", agents: ["ant"] });
        await ant.say("add", trip("ant", "a", "b"));
        await ant.say("position", { x: 4, y: 3, theta: -Math.PI / 2, map: "hall" });
        await shows(summary, "2 vehicles, 1 on the move; 1 inferred from the steps");
        await clickInHall(page, 4, 3);
        await shows(note, "ant reports x 4.00, y 3.00, heading 270°. It holds A, B.");
        await shows(page.locator("#details-title"), "(drive ant a b)");
        await ant.finish("drive ant a b", 10);
        await shows(note, "It holds B.");

        await ant.say("position", { x: 4, y: 3, map: markup });
        await shows(note, `inferred from its steps. It reports the map “${markup}”, which the layout lacks.`);
        await ant.say("position", { x: 9, y: 0 });
        await shows(note, "ant reports x 9.00, y 0.00.");
        ant.socket.destroy();
        await shows(note, "The position of ant is inferred from its steps. It holds B.");
    },

    async "one map is shown at a time, and finding a vehicle goes to its map"(desk) {
        writePlant(desk, plant, { ant: "A", bee: "Up" });
        const page = await desk.open((await desk.dispatcher([...openRun, "--no-trace"])).url);
        const floors = page.getByLabel("Which map");
        await shows(floors, `hall · 1 vehicleloft ${markup} · 1 vehicle`);
        await page.getByLabel("Find a vehicle").selectOption("bee");
        assert.deepEqual(await namesOnMap(page), [`Bay ${markup}`, "Shelf", "Up", "bee"]);

        const fleet = await desk.controller();
        await fleet.say("position", { agent: "forklift", x: 3, y: 3, map: "hall" });
        await fleet.say("position", { agent: "bee", x: 1, y: 9, map: "hall" });
        await shows(floors, /hall · 3 vehicles.*0 vehicles/);
        await floors.selectOption("hall");
        await clickInHall(page, 3, 3);
        await shows(page.locator("#map-note"), "forklift reports x 3.00, y 3.00. It holds no node.");
    },

    async "the trace has the layout, for a resume in a later part and for a report"(desk) {
        writePlant(desk, plant, { ant: "A", bee: "D" });
        const first = await desk.dispatcher([...openRun, "--trace", "t", "--retire-after", "1"]);
        const fleet = await desk.controller();
        await fleet.say("add", trip("ant", "a", "b"));
        await fleet.finish("drive ant a b", 10);
        await fleet.say("add", trip("bee", "d", "a"));
        assert(fs.existsSync(path.join(desk.folder, "t.part1")));
        await first.kill();
        fs.rmSync(path.join(desk.folder, "plant.json"));
        await desk.leeway(["report", "t", "--out", "r.html"]);
        for (const source of ["r.html", (await desk.dispatcher(["resume", "t"])).url]) {
            const page = await desk.open(source);
            await page.getByLabel("Find a vehicle").selectOption("ant");
            await shows(page.locator("#map-note"), "It holds B.");
            assert((await namesOnMap(page)).includes("Goods in"));
        }
    },

    async "a simulated vehicle follows the edges and their curves"(desk) {
        writePlant(desk, plant, { ant: "B" });
        desk.write("p", "0: (drive ant b c) [10]\n11: (drive ant c a) [10]");
        await desk.leeway(["simulate", ...plantFiles, "p", "--config", "c.json", "--page-out", "r.html"]);
        const page = await desk.open("r.html", { offline: true });
        /** @type {[time: string, x: number, y: number, held: string][]} */
        const stops = [
            ["5", 17.5, 2.5, "B, C"],
            ["15", 5, 10, "C, A"],
        ];
        for (const [time, x, y, held] of stops) {
            await page.locator("#moment").fill(time);
            await page.keyboard.press("Enter");
            await clickInHall(page, 10, 7);
            assert.equal(await countPixels(page, "#map", "focus"), 0);
            await clickInHall(page, x, y);
            await shows(page.locator("#map-note"), `It holds ${held}.`);
            assert((await countPixels(page, "#map", "focus")) > 0);
        }
    },

    async "a layout that cannot be read is refused before the run begins"(desk) {
        writePlant(desk, { ...plant, edges: [["A", "nowhere"]] }, { ant: "A" });
        const run = desk.spawn([...openRun, "--listen", "unix:s", "--trace", "t"]);
        await run.log.find(/plant\.json:1:\d+: .*the file has no node 'nowhere'/);
        assert.equal(await run.ended, 2);
        assert(!fs.existsSync(path.join(desk.folder, "t")));
    },

    async "a large plant has names only where there is room, also on a phone"(desk) {
        const starts = Object.fromEntries(Array.from({ length: 50 }, (_, at) => [`v${at}`, `N${at * 19}`]));
        writePlant(desk, gridPlant(40, 25), starts);
        const { url } = await desk.dispatcher([...openRun, "--no-trace"]);
        const kinds = async (/** @type {Page} */ page) => {
            await shows(page.locator("#map-summary"), "50 vehicles");
            await nextFrame(page);
            return [...new Set((await namesOnMap(page)).map((name) => name.replace(/ ?\d+/, "")))];
        };
        assert.deepEqual(await kinds(await desk.open(url)), ["Rack", "v"]);
        const page = await desk.open(url, phone);
        assert.deepEqual(await kinds(page), []);
        for (let zoom = 0; zoom < 5; zoom += 1) {
            await press(page, "Zoom the map in");
        }
        await page.getByLabel("Find a vehicle").selectOption("v49");
        const names = await namesOnMap(page);
        assert(names.includes("v49") && names.includes("N931"), String(names));
        await assertFitsPhone(page);
    },
});
