// Measures a report in headless Chromium: how long it takes to open, and each frame of a pan, a zoom and a play.
// Usage: node bench/page.mjs REPORT.html

import { pathToFileURL } from "node:url";
import { launchBrowser } from "../tests/web/browser.mjs";

/** @typedef {{deltaX?: number, deltaY?: number, ctrlKey?: boolean}} Wheel */

const frames = 240;

/**
 * Runs in the page. Turns the wheel over the chart once a frame, and gives the milliseconds between frames.
 * @param {{count: number, wheel: Wheel | null}} movement
 * @returns {Promise<number[]>}
 */
async function timeFrames({ count, wheel }) {
    const canvas = /** @type {HTMLElement} */ (document.getElementById("gantt"));
    const { x, y, width, height } = canvas.getBoundingClientRect();
    const gaps = [];
    let last = await new Promise(requestAnimationFrame);
    for (let frame = 0; frame < count; frame += 1) {
        const way = frame % 60 < 30 ? 1 : -1;
        if (wheel) {
            const [deltaX, deltaY] = [way * (wheel.deltaX ?? 0), way * (wheel.deltaY ?? 0)];
            const place = { clientX: x + width / 2, clientY: y + height / 2 };
            canvas.dispatchEvent(new WheelEvent("wheel", { ...wheel, ...place, deltaX, deltaY, cancelable: true }));
        }
        const now = await new Promise(requestAnimationFrame);
        gaps.push(now - last);
        last = now;
    }
    return gaps;
}

if (process.argv.length !== 3) {
    console.error("usage: page.mjs REPORT.html");
    process.exit(2);
}
const browser = await launchBrowser();
try {
    const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
    const began = performance.now();
    await page.goto(pathToFileURL(process.argv[2]).href);
    await page.locator("#run").waitFor();
    await page.evaluate(timeFrames, { count: 1, wheel: null });
    const actions = await page.getByRole("group", { name: "Finished" }).locator("strong").textContent();
    console.log(`${actions} actions; open after ${((performance.now() - began) / 1000).toFixed(1)} s`);

    const measure = async (/** @type {string} */ name, /** @type {Wheel | null} */ wheel) => {
        const gaps = (await page.evaluate(timeFrames, { count: frames, wheel })).sort((a, b) => a - b);
        const rate = (1000 * frames) / gaps.reduce((sum, gap) => sum + gap);
        const [median, slow] = [0.5, 0.95].map((share) => gaps[Math.floor(share * frames)].toFixed(1));
        console.log(`${name.padEnd(22)} ${rate.toFixed(0)} frames a second; median ${median} ms, 95% ${slow} ms`);
    };
    await page.getByLabel("Time slider").fill("500");
    await measure("pan, all times shown", { deltaX: 8 });
    await measure("scroll through lanes", { deltaY: 8 });
    await measure("zoom", { deltaY: -15, ctrlKey: true });
    for (let times = 0; times < 4; times += 1) {
        await page.locator("#gantt").press("+");
    }
    await measure("pan, zoomed in", { deltaX: 8 });
    await page.getByRole("button", { name: "Play" }).click();
    await measure("play", null);
} finally {
    await browser.close();
}
