import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { choose, countPixels, files, nextFrame, press, runTests, shows, tile } from "./harness.mjs";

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

    async "a forecast shows its chances, and bands on the chart"(desk) {
        const words = [...run, "--forecast", "--deadline", "80", "--delay", "1:1.3"];
        const page = await desk.open((await desk.dispatcher(words)).url);
        await desk.controller();
        await shows(page.locator("#forecast tr", { hasText: "The end of the plan" }).locator(".tag.bad"), /^[1-4]\d/);
        await shows(page.locator("#remarks"), "the chance that the end of the plan is on time");
        await shows(tile(page, "Warnings"), "1 still stands");
        assert.ok((await countPixels(page, "#gantt", "forecast")) > 20);
        await choose(page, "(load red steel port port-dock)");
        await shows(page.locator("#details dl"), /ends from 8\.\d to 10\.\d in 90% of runs/);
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

        await choose(page, "(unload red steel hub hub-dock)");
        await shows(page.locator("#details dl"), "Projected30 to 36 (+2)");
        await nextFrame(page);
        // Within the chart, since that moves on the page whenever a banner above it comes or goes.
        const position = await page.locator("#ring").evaluate((/** @type {HTMLElement} */ ring) => {
            return { x: ring.offsetLeft + ring.offsetWidth / 2, y: ring.offsetTop + ring.offsetHeight / 2 };
        });
        await page.keyboard.press("Escape");
        await shows(page.locator("#details-title"), "Critical path");
        await page.locator("#run-banner").waitFor({ state: "hidden" });
        await page.locator("#gantt").click({ position });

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

    async "what waits for a failed action says so, and a stuck run how long it will wait"(desk) {
        const page = await desk.open((await desk.dispatcher([...run, "--patience", "7000", "--deadline", "500"])).url);
        const controller = await desk.controller();
        await controller.finish("load red steel port port-dock", 8);
        await controller.say("failed", { id: await controller.idOf("drive red port hub") });
        await choose(page, "(unload red steel hub hub-dock)");
        await shows(page.locator("#verdict"), /waits for end of \(drive red port hub\) .*, which has failed/);
        await choose(page, "(drive blue hub site)");
        await shows(page.locator("#verdict"), "It depends on (drive red port hub), which has failed.");
        assert.doesNotMatch(await page.locator("#details dl").innerText(), /Projected|Slack|to spare/);
        await shows(page.locator("#details dl"), "Windowstart once the failure is settled, and by 472");
        await shows(tile(page, "Projected end"), "unknown: a failure stands");
        await shows(page.locator("#deadlines"), /end of the plan.*blocked/);

        await desk.ctl("cancel", "(drive green farm market)");
        await choose(page, "(unload green milk market market-dock)");
        await shows(page.locator("#verdict"), /\(drive green farm market\) .*, which has been cancelled/);

        assert.equal(await page.locator("#patience-banner").isVisible(), false);
        for (const step of [
            "load green milk farm farm-dock",
            "load amber flour mill mill-dock",
            "drive blue yard hub",
        ]) {
            await controller.say("failed", { id: await controller.idOf(step) });
        }
        await shows(page.locator("#state"), "Stalled");
        await shows(page.locator("#patience-banner"), /Patience left: 1 h 5\d min/);
        assert.equal((await page.locator("#run-banner").innerText()).split("(drive red port hub)").length, 2);
        await desk.ctl("retry", "(drive red port hub)");
        await page.locator("#patience-banner").waitFor({ state: "hidden" });

        controller.socket.destroy();
        await shows(page.locator("#state"), "Stalled");
        await shows(page.locator("#run-banner"), /\(drive green farm market\).*cancelled.*; .*depot.* is away/);
    },

    async "a window follows the estimates, and is missed once its step cannot start in time"(desk) {
        const page = await desk.open((await desk.dispatcher([...run, "--deadline", "80"])).url);
        const controller = await desk.controller();
        await choose(page, "(drive blue hub site)");
        await shows(page.locator("#details dl"), "Windowstart from 42 to 52");
        const id = await controller.idOf("load red steel port port-dock");
        await controller.say("progress", { id, remaining: 13 });
        await shows(page.locator("#details dl"), "Windowstart from 47 to 52");
        await controller.say("progress", { id, remaining: 28 });
        await shows(page.locator("#details dl"), "Windowmissed: it had to start by 52, and cannot before 62");
    },

    async "a run that has ended has no slack and no projection"(desk) {
        const page = await desk.open((await desk.dispatcher([...run, "--deadline", "500"])).url);
        await shows(tile(page, "Least slack"), "before a deadline");
        await choose(page, "(unload blue steel site site-dock)");
        await shows(page.locator("#details dl"), /Projected.*Slack.*to spare/);
        await desk.ctl("abort");
        await shows(page.locator("#link-banner"), "The dispatcher has ended");
        await shows(tile(page, "Ended at"), "0");
        await shows(page.locator("#details dl"), "never met");
        assert.doesNotMatch(await page.locator("#run").innerText(), /project|slack|to spare|still to come/i);
        await shows(page.locator("#state"), "Cancelled");
    },

    async "a frozen dispatcher is not answering, until it thaws"(desk) {
        const { url, child } = await desk.dispatcher(run);
        await desk.controller();
        const page = await desk.open(url);
        await shows(page.locator("#state"), "Running");
        await choose(page, "(drive red port hub)");
        child.kill("SIGSTOP");
        await shows(page.locator("#state"), "Not answering");
        await shows(page.locator("#link-banner"), "What you see is out of date");
        assert.equal(await page.locator("[data-command]:visible").count(), 0);
        child.kill("SIGCONT");
        await shows(page.locator("#state"), "Running");
        await page.locator("#link-banner").waitFor({ state: "hidden" });
        await page.getByRole("button", { name: "Cancel", exact: true }).waitFor();
    },

    async "machines show their health, even with no run, and what stops one is on top"(desk) {
        const page = await desk.open((await desk.dispatcher(["serve"])).url);
        await shows(page.locator("#title"), "No runs yet");
        const [amber, red] = [await desk.controller({ name: "amber" }), await desk.controller({ name: "<i>red</i>" })];
        const [banner, rows] = [page.locator("#health-banner"), page.locator("#health tbody tr")];
        await amber.say("health", { mode: "AUTOMATIC", errors: ["a lamp is out"] });
        await shows(rows, /amberAUTOMATICready.*a lamp is out/);
        assert.equal(await banner.isVisible(), false);

        await red.say("health", { emergency_stop: "<b>X</b>", field_violation: true, fatal_errors: [markup] });
        await shows(banner, "<i>red</i> is stopped: emergency stop (<b>X</b>); protective field violated; fatal error");
        await shows(rows.first(), `stoppedemergency stop: <b>X</b>field violationfatal${markup}`);
        assert.equal(await page.locator("img, b, #health i, #health-banner i").count(), 0);
        await red.say("health", { ready: false, mode: "MANUAL" });
        await shows(banner, "takes no actions in mode MANUAL");
        red.socket.destroy();
        await banner.waitFor({ state: "hidden" });
        await shows(page.locator("#health-summary"), "0 of 1 stopped");
    },

    async "a chosen theme outlasts a reload"(desk) {
        const page = await desk.open((await desk.dispatcher(run)).url);
        for (const [choice, theme] of [
            ["Dark", "dark"],
            ["Light", "light"],
        ]) {
            await press(page, choice);
            await page.reload();
            await shows(page.locator("#title"), "morning");
            assert.equal(await page.locator("html").getAttribute("data-theme"), theme);
        }
    },

    async "a failure's reason is shown as typed, live and in a report, and can be settled"(desk) {
        const page = await desk.open((await desk.dispatcher(run)).url);
        const controller = await desk.controller({ name: "<i>depot</i>" });
        await shows(page.locator("#state"), "Running");
        await choose(page, "(drive blue yard hub)");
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

    async "a deadline that was missed or met stays so under a new plan"(desk) {
        const problem = fs.readFileSync(path.join(desk.folder, "problem.pddl"), "utf8");
        const dues = "(within 22 (parked red hub)) (within 45 (parked red site)) (within 30 (parked blue hub))";
        desk.write("problem.pddl", problem.replace(/\(:goal.*/s, `(:goal (and)) (:constraints (and ${dues})))`));
        desk.write(
            "plan.txt",
            "0: (drive red port hub) [20]\n0: (drive blue yard hub) [14]\n21: (drive red hub site) [22]",
        );
        const page = await desk.open((await desk.dispatcher(run)).url);
        const controller = await desk.controller();
        const rows = page.locator("#deadlines tbody tr");
        await controller.finish("drive blue yard hub", 12);
        await desk.ctl("pause");
        await controller.finish("drive red port hub", 50);
        await shows(rows, /\(drive red port hub\) is due by 22.*28 late/);

        // It gives up on the site altogether.
        await controller.say("plan", { text: "0: (drive red hub port) [20]" });
        await shows(rows, /\(within 45 \(parked red site\)\)–missed/);
        await shows(rows, /\(drive red port hub\) is due by 22.*28 late/);
        assert.equal(await rows.count(), 2);
        await choose(page, "(drive blue yard hub)");
        await shows(page.locator("#details dl"), "end by 30, 18 to spare");
        await desk.ctl("resume");
        await controller.finish("drive red hub port", 70);
        await shows(tile(page, "Deadlines missed").locator("strong"), /^2$/);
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
});
