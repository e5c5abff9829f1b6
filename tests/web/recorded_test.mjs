import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { choose, files, nextFrame, press, runTests, shows, tile } from "./harness.mjs";
/** @import { Page } from "playwright-core" */
/** @import { Desk } from "./harness.mjs" */

const redIsLate = ["simulate", ...files, "--late", "(drive red port hub)=25"];
const summary = fileURLToPath(new URL("monte_carlo.json", import.meta.url));

/**
 * @param {Desk} desk
 * @param {string[]} simulation
 */
async function openReport(desk, simulation, code = 0) {
    await desk.leeway([...simulation, "--trace", "t"], code);
    await desk.leeway(["report", "t", "--out", "r.html"]);
    return desk.open("r.html", { offline: true });
}

/**
 * @param {Page} page
 * @param {number} time
 */
async function goTo(page, time) {
    await page.getByLabel("Go to time").fill(String(time));
    await page.keyboard.press("Enter");
    await shows(tile(page, "Time").locator("strong"), new RegExp(`^${time}$`));
}

/**
 * How many pixels of the canvas have the style sheet's colour.
 * @param {Page} page
 * @param {string} id
 * @param {string} colour
 */
async function countPixels(page, id, colour) {
    await nextFrame(page);
    return page.locator(id).evaluate((/** @type {HTMLCanvasElement} */ canvas, name) => {
        const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`).trim();
        const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
        const pixels = canvas.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
        let count = 0;
        for (let at = 0; at < pixels.length; at += 4) {
            count += Number(wanted.every((value, channel) => pixels[at + channel] === value));
        }
        return count;
    }, colour);
}

await runTests({
    async "a report can be scrubbed, offline"(desk) {
        const page = await openReport(desk, redIsLate);
        await shows(tile(page, "Makespan"), "95+25 against 70 planned");
        const whenDone = await countPixels(page, "#gantt", "finished");

        const slider = await page.getByLabel("Time slider").boundingBox();
        assert(slider);
        await page.mouse.click(slider.x + slider.width * 0.42, slider.y + slider.height / 2);
        await shows(page.locator("#state"), "Running");
        await shows(page.locator("#details"), /\(drive red port hub\)running.*\(drive blue hub site\)waiting/);
        const midway = await countPixels(page, "#gantt", "finished");
        assert(midway > 0 && midway < whenDone / 2, `${midway} of ${whenDone}`);

        await choose(page, "(load blue steel hub hub-dock)");
        await goTo(page, 56);
        await shows(page.locator("#verdict"), "It waits for end of (unload red steel hub hub-dock)");
        await shows(page.locator("#details dl"), "Projected59 to 67 (+25)");
        await shows(tile(page, "Projected end"), "95");
        await goTo(page, 60);
        await shows(page.locator("#verdict"), "It is under way.");

        await goTo(page, 10);
        await shows(page.locator("#map-summary"), "4 vehicles, 4 on the move");
        await shows(tile(page, "Projected end"), "70");
        await page.getByLabel("Time slider").press("Home");
        await shows(page.locator("#map-summary"), "4 vehicles, 1 on the move");
        assert.equal(await countPixels(page, "#gantt", "finished"), 0);
        await page.getByLabel("Speed of play").selectOption("4");
        await press(page, "Play");
        await shows(tile(page, "Finished"), /Finished[1-9]/);
    },

    async "each wait is the one that the dispatcher gives for that moment"(desk) {
        const page = await openReport(desk, [...redIsLate, "--news", "20:(fuel green)=12"], 1);
        const kinds = new Set();
        for (const time of [33.5, 50]) {
            await goTo(page, time);
            const { waiting } = JSON.parse(await desk.leeway(["replay", "t", "--until", String(time), "--json"]));
            for (const { step, reason } of waiting.slice(0, 4)) {
                await choose(page, step);
                // Of several events that are awaited, the page names the last and lists all.
                const event = /^waits for (.*?\)) \(\w/.exec(reason)?.[1];
                const awaited = page.getByRole("region", { name: "It comes after" }).locator("li", { hasText: event });
                await (event ? shows(awaited, "still to come") : shows(page.locator("#verdict"), reason));
                kinds.add(reason.split(" ").slice(0, 3).join(" "));
            }
        }
        for (const kind of ["waits for end", "waits for (at", "is held: (drive"]) {
            assert(kinds.has(kind), `${kind} is not among ${[...kinds]}`);
        }
    },

    async "levels show a shortfall ahead, and deadlines their slack"(desk) {
        const page = await openReport(desk, [...redIsLate, "--news", "20:(fuel green)=12", "--deadline", "80"], 1);
        await goTo(page, 15);
        await shows(page.locator("#levels-summary"), "(fuel red) is lowest, at 10");
        await shows(tile(page, "Least slack"), "10before a deadline");
        await choose(page, "(drive blue hub site)");
        await shows(page.locator("#details dl"), "Windowstart from 42 to 52");
        assert.equal(await countPixels(page, "#gantt", "failed"), 0);
        await goTo(page, 56);
        await shows(page.locator("#levels-summary"), "(fuel green) is lowest, at −18");
        await shows(page.locator("#deadlines"), /end of the plan.*15 late/);
        await shows(page.locator("#remarks"), "resource · stands");
        assert((await countPixels(page, "#gantt", "failed")) > 0);
    },

    async "the keyboard reaches every action, and both themes reach the canvas"(desk) {
        const page = await openReport(desk, redIsLate);
        const title = page.locator("#details-title");
        for (const [key, step] of [
            ["ArrowDown", "(drive amber market mill)"],
            ["ArrowLeft", "(unload amber flour market market-dock)"],
            ["ArrowDown", "(load blue steel hub hub-dock)"],
            ["ArrowRight", "(drive blue hub site)"],
        ]) {
            await page.locator("#gantt").press(key);
            await shows(title, step);
        }
        await shows(page.locator("#announcement"), "(drive blue hub site). It has finished.");
        const ringAfter = async (/** @type {string} */ key) => {
            await page.keyboard.press(key);
            await nextFrame(page);
            return (await page.locator("#ring").boundingBox()) ?? assert.fail("the ring is gone");
        };
        const fitted = await ringAfter("0");
        assert((await ringAfter("Shift+ArrowRight")).x < fitted.x - 50);
        assert((await ringAfter("+")).width > fitted.width * 1.5);

        assert((await countPixels(page, "#gantt", "card")) > 10_000);
        await page.emulateMedia({ colorScheme: "dark" });
        await shows(page.locator("#theme"), "Light");
        assert((await countPixels(page, "#gantt", "card")) > 10_000);
    },

    async "simulate and replay print their result, and serve it until a signal"(desk) {
        for (const words of [[...redIsLate, "--trace", "t"], ["replay", "t"], redIsLate]) {
            const child = desk.spawn([...words, "--json", "--web", "127.0.0.1:0"]);
            await child.output.find(/"outcome": ?"success"/);
            const page = await desk.open((await child.log.find(/the page is at (\S+)/))[1]);
            await shows(tile(page, "Makespan"), "95");
            assert.equal(await child.kill("SIGINT"), 0);
        }
    },

    async "a Monte Carlo run's page compares the policies, as a file and served"(desk) {
        assert.equal(await desk.spawn([summary, "m.html"], "monte_carlo_page").ended, 0);
        const [, url] = await desk.spawn([summary], "monte_carlo_page").output.find(/the page is at (\S+)/);
        for (const page of [await desk.open("m.html", { offline: true }), await desk.open(url)]) {
            await shows(page.locator("#comparison"), "leeway97%95% to 98%81.280.1 to 829997 to 102.5");
            await shows(page.locator("#comparison"), "271at least 268");
            const fixed = page.getByRole("region", { name: "fixed" });
            await shows(fixed, "No run has succeeded");
            await shows(fixed, "</script><b>(parked red hub)</b> does not hold");
            await shows(page.getByRole("region", { name: "leeway" }), /steel is on the site.*10%.*red port hub\)80%/);
            assert((await countPixels(page, "[aria-label$='under leeway']", "series-3")) > 1000);
            assert((await countPixels(page, "#shares", "series-3")) > 100);
        }
    },
});
