import assert from "node:assert/strict";
import { choose, nextFrame, press, runTests, shows, tile } from "./harness.mjs";
/** @import { Page } from "playwright-core" */
/** @import { Desk } from "./harness.mjs" */

const domain = `(define (domain post) (:types robot parcel) (:predicates (idle ?r - robot) (sent ?p - parcel))
    (:durative-action send :parameters (?r - robot ?p - parcel) :duration (= ?duration 10)
        :condition (at start (idle ?r))
        :effect (and (at start (not (idle ?r))) (at end (idle ?r)) (at end (sent ?p)))))`;
const problem = `(define (problem day) (:domain post) (:objects ant bee - robot p0 - parcel)
    (:init (idle ant) (idle bee)) (:goal (and)))`;
const site = ["post.pddl", "day.pddl"];
const openRun = ["run", ...site, "--open", "--clock", "external"];

/** @param {Desk} desk */
function writeSite(desk) {
    desk.write("post.pddl", domain);
    desk.write("day.pddl", problem);
}

/** @param {number} n */
function job(n, robot = "ant") {
    return { job: `j${n}`, objects: `p${n} - parcel`, goal: `(sent p${n})`, plan: `0: (send ${robot} p${n}) [10]` };
}

/**
 * @param {Page} page
 * @param {string} name
 */
function row(page, name) {
    return page.locator("#jobs tr").filter({ has: page.getByText(name, { exact: true }) });
}

await runTests({
    async "the form takes a job, or says why not, and a job can be dropped"(desk) {
        writeSite(desk);
        const page = await desk.open((await desk.dispatcher([...openRun, "--trace", "t"])).url);
        const controller = await desk.controller();
        await controller.say("add", job(1));
        const name = "<b>ward 3</b>";
        await press(page, "New job");
        for (const [label, text] of [
            ["Name", name],
            ["New objects", "p2 - parcel"],
            ["Goal", "(sent p2)"],
            ["Plan", "0: (sned ant p2) [10]"],
            ["Due at", "15"],
        ]) {
            await page.locator("#job-form").getByLabel(label).fill(text);
        }
        await press(page, "Add the job");
        await shows(page.locator("#job-error"), "sned");
        await page.locator("#job-form").getByLabel("Plan").fill("0: (send ant p2) [10]");
        await press(page, "Add the job");
        await shows(row(page, name), /waiting.*ant.*20.*15.*5 late.*waits for .* in the job 'j1'/);
        await shows(tile(page, "Jobs in hand"), "1 running, 1 waiting");

        await press(page, name);
        await shows(page.locator("#details-title"), "(send ant p2)");
        await press(page, `Drop ${name}`);
        await press(page, "Drop the job");
        await shows(row(page, name), "dropped");
        await shows(page.getByRole("region", { name: "Its job" }), "dropped");
    },

    async "it follows retirements, keeps the chosen action, and moves with the time"(desk) {
        writeSite(desk);
        const page = await desk.open((await desk.dispatcher([...openRun, "--no-trace", "--retire-after", "2"])).url);
        const controller = await desk.controller();
        await controller.say("add", job(1));
        await controller.say("add", job(9, "bee"));
        await press(page, "j9");
        for (const n of [1, 2, 3, 4, 5]) {
            await controller.finish(`send ant p${n}`, 1000 * n);
            await controller.say("add", job(n + 1));
        }
        await shows(tile(page, "Jobs done"), "5");
        await shows(row(page, "j6"), "running");
        await shows(page.locator("#subtitle"), /shown from [2-5],000 on/);
        await shows(row(page, "j1"), "done");
        await shows(page.locator("#details-title"), "(send bee p9)");
        await shows(page.locator("#controllers-summary"), "1 of 1 connected");

        // The overdue action ends at the now-line, which is in sight only if the window has moved.
        await controller.say("time", { now: 20_000 });
        await shows(tile(page, "Time"), "20,000");
        await nextFrame(page);
        const share = await page.locator("#ring").evaluate((/** @type {HTMLElement} */ ring) => {
            return (ring.offsetLeft + ring.offsetWidth) / (ring.parentElement?.clientWidth ?? 1);
        });
        assert(share > 0.3 && share < 0.5, String(share));
    },

    async "a report shows one part, and says which"(desk) {
        writeSite(desk);
        const jobs = [1, 2, 3, 4, 5, 6, 7].map((n) => ({ time: 8 * n, type: "add", ...job(n, n % 2 ? "ant" : "bee") }));
        desk.write("jobs", jobs.map((line) => JSON.stringify(line)).join("\n"));
        await desk.leeway(["simulate", ...site, "--jobs", "jobs", "--retire-after", "2", "--trace", "t"]);
        const { part, from } = JSON.parse(await desk.leeway(["report", "t.part2", "--out", "r.html", "--json"]));
        assert.deepEqual([part, from], [2, 26]);
        const page = await desk.open("r.html");
        await shows(page.locator("#subtitle"), "part 2 of its trace, from 26 to ");
        await page.getByLabel("Time slider").fill("0");
        await shows(tile(page, "Time"), "26");
        await shows(tile(page, "Jobs done"), "2");
        await press(page, "j3");
        await shows(page.locator("#verdict"), "It is under way.");
        assert.equal(await page.locator("#new-job").isVisible(), false);
    },

    async "steps that are appended to a closed run have their orderings, and their numbers"(desk) {
        writeSite(desk);
        desk.write("first", "0: (send bee p0) [10]\n50: (send bee p0) [10]\n");
        desk.write("more", "0: (send bee p0) [10]\n11: (send ant p0) [10]\n");
        const run = ["run", ...site, "first", "--clock", "external", "--no-trace"];
        const page = await desk.open((await desk.dispatcher(run)).url);
        await desk.controller();
        await shows(tile(page, "Under way"), "1 waiting");
        await desk.ctl("plan", "more", "--append");
        await shows(tile(page, "Projected end"), "against 30 planned");
        await choose(page, "(send bee p0)");
        for (const start of ["10", "20"]) {
            await page.getByRole("region", { name: "What waits for it" }).getByRole("button").first().click();
            await shows(page.locator("#details dl"), `Planned${start} to`);
        }
        await shows(page.locator("#verdict"), "waits for end of (send bee p0)");
        await press(page, "Cancel");
        await press(page, "Cancel the action");
        await shows(page.locator("#verdict"), "cancel");
    },
});
