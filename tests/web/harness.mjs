// The program, a controller and a page, for one test. Every server listens on loopback or a Unix socket.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import readline from "node:readline";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { browserName, launchBrowser } from "./browser.mjs";
/** @import { Browser, Locator, Page } from "playwright-core" */

const root = fileURLToPath(new URL("../../", import.meta.url));
const build = process.env.LEEWAY_BUILD ?? path.join(root, "build");
export const files = ["domain.pddl", "problem.pddl", "plan.txt"];
export const exampleFleet = ["fleet", "--config", path.join(root, "configs/fleet/logistics.json")];
const giveUpMilliseconds = 60_000;
const skippedExitCode = 77;

/** Lines that can be waited for. */
class Lines extends EventEmitter {
    /** @type {string[]} */
    history = [];
    #hasEnded = false;

    /** @param {NodeJS.ReadableStream} input */
    constructor(input) {
        super();
        readline
            .createInterface({ input })
            .on("error", () => {})
            .on("line", (line) => {
                this.history.push(line);
                this.emit("news");
            })
            .on("close", () => {
                this.#hasEnded = true;
                this.emit("news");
            });
    }

    /**
     * The first that matches, from that one on.
     * @param {RegExp} pattern
     */
    async find(pattern, first = 0) {
        const signal = AbortSignal.timeout(giveUpMilliseconds);
        for (let at = first; ; at += 1) {
            while (at === this.history.length) {
                assert(!this.#hasEnded && !signal.aborted, `${pattern} never came:\n${this.history.join("\n")}`);
                await once(this, "news", { signal }).catch(() => {});
            }
            const match = pattern.exec(this.history[at]);
            if (match) {
                return match;
            }
        }
    }
}

/** Takes all actions, and steps the run's clock. */
export class Controller {
    /** @param {net.Socket} socket */
    constructor(socket) {
        this.socket = socket;
        this.lines = new Lines(socket);
    }

    /**
     * Returns once the dispatcher has taken it.
     * @param {string} type
     * @param {object} fields
     */
    async say(type, fields) {
        const answer = this.lines.find(/^{"type":"(ok|error|done)".*/, this.lines.history.length);
        this.socket.write(`${JSON.stringify({ type, confirm: true, ...fields })}\n`);
        assert.notEqual((await answer)[1], "error", (await answer)[0]);
    }

    /**
     * Waits for its dispatch.
     * @param {string} step Such as "drive red port hub".
     * @returns {Promise<number>}
     */
    async idOf(step) {
        const [action, ...args] = step.split(" ");
        const words = `"action":"${action}","args":${JSON.stringify(args)}`.replace("[", "\\[");
        return Number((await this.lines.find(new RegExp(`"id":(\\d+),${words}`)))[1]);
    }

    /**
     * @param {string} step
     * @param {number} now
     */
    async finish(step, now) {
        await this.say("time", { now });
        await this.say("finished", { id: await this.idOf(step) });
    }
}

/** A folder with a copy of the example fleet. */
export class Desk {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), "leeway-"));
    /** @type {(() => unknown)[]} */
    #cleanups = [];
    /** @type {string[]} What no page should ever do. */
    #faults = [];

    /** @param {Browser} browser */
    constructor(browser) {
        this.browser = browser;
        files.forEach((name) => fs.copyFileSync(path.join(root, "configs/fleet", name), path.join(this.folder, name)));
    }

    async close() {
        for (const cleanup of this.#cleanups.reverse()) {
            await cleanup();
        }
        fs.rmSync(this.folder, { recursive: true });
        assert.deepEqual(this.#faults, []);
    }

    /**
     * @param {string} name
     * @param {string | object} content
     */
    write(name, content) {
        fs.writeFileSync(path.join(this.folder, name), typeof content === "string" ? content : JSON.stringify(content));
    }

    /** @param {string[]} words */
    spawn(words) {
        const child = spawn(path.join(build, "leeway"), words, { cwd: this.folder, stdio: ["ignore", "pipe", "pipe"] });
        const ended = once(child, "close").then(([code]) => code);
        const kill = (/** @type {NodeJS.Signals} */ signal = "SIGKILL") => {
            child.kill(signal);
            return ended;
        };
        this.#cleanups.push(kill);
        return { log: new Lines(child.stderr), output: new Lines(child.stdout), ended, kill, child };
    }

    /** @param {string[]} words */
    async leeway(words, code = 0) {
        const { log, output, ended } = this.spawn(words);
        assert.equal(await ended, code, log.history.join("\n"));
        return output.history.join("\n");
    }

    /** @param {string[]} words */
    ctl(...words) {
        return this.leeway(["ctl", ...words, "--connect", "unix:s"]);
    }

    /**
     * Controllers connect to the socket `s`.
     * @param {string[]} words
     */
    async dispatcher(words, web = "127.0.0.1:0") {
        const child = this.spawn([...words, "--listen", "unix:s", "--heartbeat", "0", "--web", web]);
        const [, url] = await child.log.find(/the page is at (\S+)/);
        await child.log.find(/listening on/);
        return { ...child, url };
    }

    /** @param {object} hello */
    async controller(hello = {}) {
        const socket = net.connect(path.join(this.folder, "s"));
        this.#cleanups.push(() => socket.destroy());
        const controller = new Controller(socket);
        await controller.say("hello", { protocol: 1, name: "depot", ...hello });
        return controller;
    }

    /**
     * @param {string} source A URL, or a file in the folder.
     * @param {import("playwright-core").BrowserContextOptions} options
     */
    async open(source, options = {}) {
        const url = source.startsWith("http") ? source : pathToFileURL(path.join(this.folder, source)).href;
        const page = await this.browser.newPage({ viewport: { width: 1400, height: 1300 }, ...options });
        this.#cleanups.push(() => page.close());
        page.setDefaultTimeout(giveUpMilliseconds);
        page.on("pageerror", (error) => this.#faults.push(String(error.stack)));
        page.on("dialog", (dialog) => this.#faults.push(`a dialog: ${dialog.message()}`));
        page.on("console", (message) => {
            if (message.type() === "error" && !message.text().startsWith("Failed to load resource")) {
                this.#faults.push(message.text());
            }
        });
        page.on("request", (request) => {
            if (!request.url().startsWith(url)) {
                this.#faults.push(`a request to ${request.url()}`);
            }
        });
        await page.goto(url);
        return page;
    }
}

/**
 * Waits until it shows the text.
 * @param {Locator} locator
 * @param {string | RegExp} text
 */
export async function shows(locator, text) {
    await locator
        .filter({ hasText: text })
        .waitFor()
        .catch(async () => {
            assert.fail(`${locator} never showed ${text}, but ${JSON.stringify(await locator.allTextContents())}`);
        });
}

/**
 * @param {Page} page
 * @param {string} name
 */
export function tile(page, name) {
    return page.getByRole("group", { name, exact: true });
}

/**
 * @param {Page} page
 * @param {string} step
 */
export async function choose(page, step) {
    await page.getByLabel("Find an action").fill(step);
    await page.keyboard.press("Enter");
    await shows(page.locator("#details-title"), step);
}

/**
 * @param {Page} page
 * @param {string} name
 */
export function press(page, name) {
    return page.getByRole("button", { name, exact: true }).click();
}

/** @param {Page} page */
export function nextFrame(page) {
    return page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
}

/**
 * How many pixels of the canvas have the style sheet's colour.
 * @param {Page} page
 * @param {string} id
 * @param {string} colour
 */
export async function countPixels(page, id, colour) {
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

/**
 * Runs the tests in one browser, each with a desk of its own.
 * @param {Record<string, (desk: Desk) => Promise<void>>} tests
 */
export async function runTests(tests) {
    if (process.env.LEEWAY_SHORT_TESTS === "1" && browserName !== "chromium") {
        process.exit(skippedExitCode); // The program does the same for any browser.
    }
    const browser = await launchBrowser();
    for (const [name, body] of Object.entries(tests)) {
        await test(name, async (context) => {
            const desk = new Desk(browser);
            context.after(() => desk.close());
            await body(desk);
        });
    }
    await browser.close();
}
