import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { choose, files, nextFrame, press, runTests, shows, tile } from "./harness.mjs";

const run = ["run", ...files, "--clock", "external", "--trace", "t"];
const markup = '</script><img src=x onerror=alert(1)> & <b>bold</b> <!-- "quoted"';

await runTests({
    async "it follows a run from its roll call to its end"(desk) {
        const dispatcher = await desk.dispatcher(["run", ...files, "--no-trace", "--speed", "50"]);
        const page = await desk.open(dispatcher.url);
        await shows(page.locator("#run-banner"), /no controller for .*red/);
        await shows(tile(page, "Finished"), "0 of 18");
        desk.spawn(["robot", "--connect", "unix:s", "--name", "depot"]);
        await shows(page.locator("#state"), "Success");
        await shows(tile(page, "Finished"), "18 of 18");
        await shows(page.locator("#controllers"), "depot");
        await shows(page.locator("#link-banner"), "The dispatcher has ended");
        assert.equal(await dispatcher.ended, 0);
        assert.equal(await page.locator("#controls").isVisible(), false);
    },

    async "it follows a fleet whose vehicles are its controllers"(desk) {
        const words = ["fleet", "--towns", "2", "--packages", "4", "--live", "--speed", "5"];
        const page = await desk.open((await desk.dispatcher(words)).url);
        await shows(page.locator("#controllers-summary"), "5 of 5 connected");
        await shows(page.locator("#map-summary"), /5 vehicles, [1-5] on the move/);
        await press(page, "Pause");
        await shows(page.locator("#state"), "Paused");
    },

    async "a click on an action tells why it waits, and what waits for it"(desk) {
        const page = await desk.open((await desk.dispatcher(run)).url);
        const controller = await desk.controller();
        await controller.finish("load red steel port port-dock", 10);
        await shows(tile(page, "Finished"), "1 of 18");

        // The chart is live, so a bar can move between finding it and clicking on it.
        for (let tries = 0; tries < 3; tries++) {
            await choose(page, "(unload red steel hub hub-dock)");
            await shows(page.locator("#details dl"), "Projected30 to 36 (+2)");
            await nextFrame(page);
            const bar = await page.locator("#ring").boundingBox();
            assert(bar);
            await page.keyboard.press("Escape");
            await shows(page.locator("#details-title"), "Critical path");
            await nextFrame(page);
            await page.mouse.click(bar.x + bar.width / 2, bar.y + bar.height / 2);
            await nextFrame(page);
            if ((await page.locator("#details-title").textContent()) !== "Critical path") {
                break;
            }
        }

        await shows(page.locator("#details-title"), "(unload red steel hub hub-dock)");
        await shows(
            page.locator("#verdict"),
            "waits for end of (drive red port hub) (causal link on (parked red hub))",
        );
        await shows(page.locator("#details dl"), "Projected30 to 36 (+2)");
        await shows(page.getByRole("region", { name: "What waits for it" }), "(load blue steel hub hub-dock)");

        await controller.finish("drive red port hub", 33);
        await shows(page.locator("#verdict"), "It is under way.");
        await shows(page.locator("#details dl"), "Expected33 to 39 (+5)");
    },

    async "a pause holds the releases until the resume, and an abort is asked about"(desk) {
        const dispatcher = await desk.dispatcher(run);
        const controller = await desk.controller();
        const page = await desk.open(dispatcher.url);
        await press(page, "Pause");
        await shows(page.locator("#state"), "Paused");
        await controller.finish("load red steel port port-dock", 8);
        await choose(page, "(drive red port hub)");
        await shows(page.locator("#verdict"), "It waits for the run to be resumed.");
        assert(!controller.lines.history.some((line) => line.includes('["red","port","hub"]')));
        await press(page, "Resume");
        await controller.idOf("drive red port hub");

        await press(page, "Abort");
        await press(page, "Go back");
        await press(page, "Abort");
        await page.keyboard.press("Escape");
        await press(page, "Abort");
        await press(page, "Abort the run");
        await shows(page.locator("#state"), "Stopping");
        const commands = fs
            .readFileSync(path.join(desk.folder, "t"), "utf8")
            .trim()
            .split("\n")
            .map((line) => JSON.parse(line))
            .filter((record) => record.from === "page@127.0.0.1");
        assert.deepEqual(
            commands.map((record) => record.type),
            ["pause", "resume", "abort"],
        );
    },

    async "a failure's reason is shown as typed, live and in a report, and can be settled"(desk) {
        const page = await desk.open((await desk.dispatcher(run)).url);
        const controller = await desk.controller({ name: "<i>depot</i>" });
        await shows(page.locator("#state"), "Running");
        await choose(page, "(drive blue yard hub)");
        await press(page, "Settle as done");
        await press(page, "Settle it as done");
        await shows(page.locator("#command-banner"), "is still under way; cancel it first");

        await controller.say("time", { now: 5 });
        await controller.say("failed", { id: await controller.idOf("drive blue yard hub"), reason: markup });
        await shows(page.locator("#verdict"), markup);
        await desk.leeway(["report", "t", "--out", "r.html"]);
        for (const each of [page, await desk.open("r.html")]) {
            await shows(each.locator("#remarks"), markup);
            await shows(each.locator("#run-banner"), markup);
            await shows(each.locator("#controllers"), "<i>depot</i>");
            assert.equal(await each.locator("img, b, #controllers i").count(), 0);
        }

        await press(page, "Settle as done");
        await press(page, "Settle it as done");
        await shows(page.locator("#verdict"), "It was settled as done.");
        await controller.idOf("refuel blue hub");
    },

    async "it finds the dispatcher again after a crash"(desk) {
        const first = await desk.dispatcher(run);
        const page = await desk.open(first.url);
        const earlier = await desk.controller();
        await earlier.finish("load red steel port port-dock", 8);
        await shows(tile(page, "Finished"), "1 of 18");
        await choose(page, "(drive red port hub)");
        await first.kill();
        await shows(page.locator("#link-banner"), "No word from the dispatcher");
        await page.locator("#controls").waitFor({ state: "hidden" });

        await desk.dispatcher(["resume", "t"], new URL(first.url).host);
        await shows(page.locator("#controllers"), "away");
        await page.locator("#link-banner").waitFor({ state: "hidden" });
        const later = await desk.controller({ running: [1, 2, 3, 4, 5] });
        await later.say("time", { now: 28 });
        await later.say("finished", { id: await earlier.idOf("drive red port hub") });
        await shows(tile(page, "Finished"), "2 of 18");
        await shows(page.locator("#verdict"), "It has finished.");
        assert.equal(await page.locator("#remarks li", { hasText: "the run is resumed" }).count(), 1);
    },

    async "a new plan's actions join the chart"(desk) {
        const problem = fs.readFileSync(path.join(desk.folder, "problem.pddl"), "utf8");
        desk.write("problem.pddl", problem.replace(/\(:goal.*/s, "(:goal (and)))"));
        desk.write("plan.txt", "0: (drive red port hub) [20]\n21: (drive red hub site) [22]\n");
        const page = await desk.open((await desk.dispatcher(run)).url);
        const controller = await desk.controller();
        await shows(tile(page, "Finished"), "0 of 2");
        await controller.say("plan", {
            text: "21: (drive red hub port) [20]\n42: (load red steel port port-dock) [8]",
        });
        await shows(tile(page, "Finished"), "0 of 3");
        await choose(page, "(load red steel port port-dock)");
        await shows(page.locator("#verdict"), "waits for end of (drive red hub port)");
        await choose(page, "(drive red hub site)");
        await shows(page.locator("#verdict"), "It was dropped for a new plan.");
    },

    async "it asks for a token, and gives buttons only to an operator"(desk) {
        desk.write("desk.token", "secret-of-the-desk");
        desk.write("screen.token", "secret-of-the-screen");
        desk.write("c.json", {
            access: {
                desk: { token_file: "desk.token", role: "operator" },
                screen: { token_file: "screen.token", role: "viewer" },
            },
        });
        const page = await desk.open((await desk.dispatcher([...run, "--config", "c.json"])).url);
        page.on("request", (request) => assert(!request.url().includes("secret")));
        const signIn = async (/** @type {string} */ question, /** @type {string} */ token) => {
            await shows(page.locator("#sign-in"), question);
            await page.getByLabel("Token", { exact: true }).fill(token);
            await page.keyboard.press("Enter");
        };
        await signIn("demands a token", "guess");
        await signIn("The token is wrong", "secret-of-the-screen");
        await shows(page.locator("#viewer-note"), "may only look");
        await choose(page, "(drive red port hub)");
        assert.equal(await page.locator("[data-command]:visible").count(), 0);

        await press(page, "Sign out");
        await signIn("demands a token", "secret-of-the-desk");
        await press(page, "Pause");
        await shows(page.locator("#remarks"), "an operator says 'pause' (desk/page@127.0.0.1)");
    },

    async "a service offers its runs, and one that is done has a slider"(desk) {
        const page = await desk.open((await desk.dispatcher(["serve", "--speed", "200"])).url);
        await shows(page.locator("#title"), "No runs yet");
        for (const name of ["<u>early</u>", "late"]) {
            await desk.leeway(["ctl", "submit", ...files, "--name", name, "--connect", "unix:s"]);
        }
        await shows(page.locator("#runs"), "2 · late · queued");
        await shows(page.locator("#subtitle"), /-1$/);
        await page.locator("#runs").selectOption("2");
        await shows(page.locator("#run-banner"), "Waits for run 1");
        await press(page, "Abort");
        await press(page, "Abort the run");
        await shows(page.locator("#runs"), "2 · late · cancelled");
        await shows(page.locator("#state"), "Cancelled");
        await shows(page.locator("#run-banner"), "took it out of the queue");

        await page.locator("#runs").selectOption("1");
        await shows(page.locator("#state"), "Waiting");
        await press(page, "Abort");
        await press(page, "Abort the run");
        await shows(page.locator("#runs"), "1 · <u>early</u> · cancelled");
        await shows(page.locator("#run-banner"), "an operator aborted the run");
        await page.getByLabel("Time slider").waitFor();
    },
});
