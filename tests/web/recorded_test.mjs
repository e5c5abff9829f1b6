import assert from "node:assert/strict";
import { browserName } from "./browser.mjs";
import { choose, countPixels, exampleFleet, files, nextFrame, press, runTests, shows, tile } from "./harness.mjs";
import { assertFitsPhone, phone } from "./phone.mjs";
/** @import { Page } from "playwright-core" */
/** @import { Summary } from "../../dispatcher/server/web/page/wire.js" */
/** @import { Desk } from "./harness.mjs" */

const redIsLate = ["simulate", ...files, "--late", "(drive red port hub)=25"];
const study = ["--runs", "200", "--policy", "all", "--json"];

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
 * Two boats unload at a quay that is closed from 22 to 40, and the second has a deadline.
 * @param {Desk} desk
 */
function writeFerries(desk) {
    desk.write(
        "domain.pddl",
        `(define (domain d) (:requirements :durative-actions :timed-initial-literals :constraints)
        (:predicates (in ?b) (done ?b) (open))
        (:durative-action sail :parameters (?b) :duration (= ?duration 10) :condition (and) :effect (at end (in ?b)))
        (:durative-action unload :parameters (?b) :duration (= ?duration 5)
            :condition (and (at start (in ?b)) (over all (open))) :effect (at end (done ?b))))`,
    );
    desk.write(
        "problem.pddl",
        `(define (problem p) (:domain d) (:objects ada bo) (:init (open) (at 22 (not (open))) (at 40 (open)))
        (:goal (and (done ada) (done bo))) (:constraints (and (within 30 (done bo)) (within 50 (done ada)))))`,
    );
    desk.write("plan.txt", "0: (sail ada) [10]\n0: (sail bo) [10]\n11: (unload ada) [5]\n11: (unload bo) [5]");
}

/**
 * Holds the numbers in the text against those that were printed. The page rounds to four digits or a decimal.
 * @param {string} text
 * @param {(number | null)[]} printed
 */
function assertShowsNumbers(text, printed) {
    const shown = (text.match(/\d[\d,.]*/g) ?? []).map((number) => Number(number.replaceAll(",", "")));
    const wanted = printed.filter((number) => number !== null);
    const isNear = (/** @type {number} */ number, /** @type {number} */ at) =>
        Math.abs(shown[at] - number) <= (number >= 1000 ? 0.5 : 0.1);
    assert(shown.length === wanted.length && wanted.every(isNear), `${text} is not ${wanted}`);
}

/**
 * @param {Page} page
 * @param {Summary} summary As --json printed it.
 */
async function assertShowsStudy(page, summary) {
    const percents = (/** @type {(number | null)[]} */ ...rates) => rates.map((rate) => 100 * Number(rate));
    await shows(page.locator("#subtitle"), `200 runs of ${summary.actions} actions`);
    assertShowsNumbers(await page.locator("#untroubled").innerText(), [
        summary.input_makespan,
        summary.planned_makespan,
    ]);
    assert.deepEqual(await page.locator("#policies h2").allTextContents(), ["fixed", "serial", "leeway"]);
    for (const [at, each] of summary.policies.entries()) {
        assertShowsNumbers(await page.locator("#comparison tbody tr").nth(at).innerText(), [
            ...percents(each.success_rate, ...(each.success_rate_ci ?? []), each.completion_rate),
            ...[each.makespan_p50, each.makespan_p50_ci, each.makespan_p95, each.makespan_p95_ci].flat(),
        ]);

        const card = page.getByRole("region", { name: each.policy, exact: true });
        for (const fold of await card.locator("summary").all()) {
            await fold.click();
        }
        const rowsUnder = (/** @type {string} */ name) =>
            card
                .locator("table", { has: page.getByRole("columnheader", { name }) })
                .locator("tbody tr")
                .all();
        const missed = each.deadlines.filter((one) => one.miss_rate > 0).sort((a, b) => b.miss_rate - a.miss_rate);
        const lists = {
            "Why runs fail": each.failures.map(({ reason, flags, rate }) => ({
                text: `${reason}See it with ${flags}`,
                rates: [rate],
            })),
            Deadline: missed.map((one) => ({
                text: one.deadline,
                rates: [one.miss_rate, ...(one.miss_rate_ci ?? [])],
            })),
            "Most often critical": each.critical.map(({ step, rate }) => ({ text: step, rates: [rate] })),
        };
        for (const [heading, items] of Object.entries(lists)) {
            const rows = await rowsUnder(heading);
            assert.equal(rows.length, items.length, `${heading}, under ${each.policy}`);
            for (const [n, { text, rates }] of items.slice(0, 7).entries()) {
                await shows(rows[n], text);
                assertShowsNumbers(await rows[n].locator("td.number").innerText(), percents(...rates));
            }
        }

        if (each.histogram) {
            assert((await countPixels(page, `[aria-label$='under ${each.policy}']`, `series-${at + 1}`)) > 1000);
        } else {
            await shows(card, "No run has completed");
        }
    }
    assert((await countPixels(page, "#shares", "series-3")) > 100);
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
        await shows(tile(page, "Deadlines missed"), "0but the run has failed");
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
        // The 12 were read in mid-drive, so the rest of that drive's fuel is taken from them too.
        await shows(page.locator("#levels-summary"), "(fuel green) is lowest, at −35.1");
        await shows(page.locator("#deadlines"), /end of the plan.*15 late/);
        await shows(page.locator("#remarks"), "resource · stands");
        assert((await countPixels(page, "#gantt", "failed")) > 0);
    },

    async "a failed run has its first cause on top and on the critical path, and a deadline that was never met"(desk) {
        // More warnings than the list holds come after the failure.
        desk.write("c.json", { deadline: 5000, actions: { "(drive amber market mill)": { retries: 110 } } });
        const failures = ["(drive red port hub)=1", "(drive amber market mill)=110", "(drive green market farm)=1"];
        const flags = ["--config", "c.json", ...failures.flatMap((each) => ["--failing", each])];
        const page = await openReport(desk, ["simulate", ...files, ...flags], 1);
        await shows(page.locator("#remarks"), /And \d+ more/);
        await shows(page.locator("#remarks li").first(), "first cause(drive red port hub) has failed");
        await shows(page.locator("#details ol"), /\(load red steel port port-dock\).*\(drive red port hub\)failed$/);

        await shows(page.locator("#deadlines"), /end of the plan.*never met/);
        await shows(tile(page, "Deadlines missed").locator("strong"), /^1$/);
        await choose(page, "(unload blue steel site site-dock)");
        await shows(page.locator("#details dl"), "end by 5,000, never met");
        await shows(page.locator("#verdict"), "It depends on (drive red port hub), which has failed.");
        await goTo(page, 20);
        await shows(page.locator("#details dl"), "end by 5,000, 4,930 to spare");
        assert.equal(await page.locator("#remarks", { hasText: "first cause" }).count(), 0);
    },

    async "after a repair, each action comes after what it did in the order that released it"(desk) {
        const page = await openReport(desk, [
            "simulate",
            ...files,
            "--late",
            "(drive green farm market)=40",
            "--repair",
        ]);
        const earlier = page.getByRole("region", { name: "It comes after" });
        const later = page.getByRole("region", { name: "What waits for it" });
        await choose(page, "(unload amber flour market market-dock)");
        await shows(earlier, "end of (drive amber mill market)Causal link on (parked amber market)");
        assert.doesNotMatch(await earlier.innerText(), /green/);
        await shows(later, "(unload green milk market market-dock)");
        await choose(page, "(drive red port hub)");
        await shows(earlier, "(load red steel port port-dock)");
        await shows(later, "(unload red steel hub hub-dock)");
        await page.keyboard.press("Escape");
        await shows(page.locator("#details li").first(), "(load green milk farm farm-dock)");

        await choose(page, "(unload amber flour market market-dock)");
        await goTo(page, 30);
        await shows(earlier, "(unload green milk market market-dock)");
    },

    async "a constraint that a repair gives up on is missed, once"(desk) {
        writeFerries(desk);
        const page = await openReport(desk, ["simulate", ...files, "--late", "(sail bo)=25", "--repair"], 1);
        await shows(page.locator("#remarks"), "in a new order");
        await shows(tile(page, "Deadlines missed").locator("strong"), /^1$/);
        await shows(page.locator("#deadlines tbody tr"), /30.*\(done bo\).*15 late/);
        await goTo(page, 38);
        await shows(tile(page, "Least slack"), /a deadline is (missed|out of reach)/);
    },

    async "a warning that stands names its present cause"(desk) {
        writeFerries(desk);
        const page = await openReport(desk, ["simulate", ...files, "--late", "(sail bo)=25"], 1);
        const warning = page.locator("#remarks li", { hasText: /stands.*due by 30/ });
        await goTo(page, 30.1);
        await shows(warning, /\(sail bo\) has not ended \(as of (29|30)/);
        await goTo(page, 35);
        await shows(warning, /end of \(sail bo\) came at 35/);
        assert.doesNotMatch(await warning.innerText(), /has not ended|as of/);
    },

    async "a window is that of the moment shown, as a replay gives it, and is painted in both themes"(desk) {
        await desk.leeway([...redIsLate, "--deadline", "80", "--trace", "t"], 1);
        await desk.leeway(["report", "t", "--out", "r.html"]);
        for (const colorScheme of /** @type {const} */ (["light", "dark"])) {
            const page = await desk.open("r.html", { colorScheme });
            const shown = page.locator("#details dt:text-is('Window') + dd");
            for (const time of [14, 53.1]) {
                await goTo(page, time);
                const status = await desk.leeway(["replay", "t", "--until", String(time), "--windows", "--json"]);
                for (const { step, earliest, latest, missed } of JSON.parse(status).windows) {
                    await choose(page, step);
                    await shows(shown, missed ? /^missed: it had to start by/ : /^start from/);
                    const text = (await shown.innerText()).replace(/, as of.*/, "");
                    assertShowsNumbers(text, missed ? [latest, earliest] : [earliest, latest]);
                }
            }
            // The diamonds of the missed deadlines are red too, but far smaller.
            await page.locator("#gantt").press("Escape");
            assert((await countPixels(page, "#gantt", "failed")) > 500);
            await goTo(page, 14);
            assert.equal(await countPixels(page, "#gantt", "failed"), 0);
            const ofNext = await countPixels(page, "#gantt", "window");
            await page.getByLabel("All windows").check();
            assert(ofNext > 500 && (await countPixels(page, "#gantt", "window")) > 1.5 * ofNext);
        }
    },

    async "a projection that is older than the slider's time gives its age"(desk) {
        const page = await openReport(desk, [...redIsLate, "--deadline", "200"]);
        await choose(page, "(drive blue hub site)");
        await goTo(page, 45.1);
        for (const part of [tile(page, "Projected end"), tile(page, "Least slack"), page.locator("#details dl")]) {
            await shows(part, /as of 4[45]/);
        }
        await goTo(page, 14);
        assert.doesNotMatch(await page.locator("#run").innerText(), /as of/);
    },

    async "a study's flags make each policy's run fail again"(desk) {
        const day = ["simulate", ...files, "--late", "(drive green farm market)=40", "--delay", "1:1.02", "--repair"];
        // Only a repair gets amber's flour to the market in time.
        desk.write("c.json", { actions: { "(unload amber flour market market-dock)": { deadline: 70 } } });
        day.push("--config", "c.json");
        const printed = await desk.leeway([...day, "--runs", "2", "--policy", "all", "--page-out", "m.html"]);
        const page = await desk.open("m.html");
        await shows(page.getByRole("region", { name: "leeway+repair" }), "100% succeed");
        for (const policy of ["fixed", "serial", "leeway"]) {
            const flags = await page
                .getByRole("region", { name: policy, exact: true })
                .locator("code")
                .first()
                .innerText();
            assert(printed.includes(`(${flags})`) && flags.startsWith(`--policy ${policy} `), printed);
            await desk.leeway([...day, ...flags.split(" ")], 1);
        }
    },

    async "on a phone, a report has a slider and tables have whole words"(desk) {
        await desk.leeway([...redIsLate, "--deadline", "80", "--page-out", "r.html"], 1);
        const report = await desk.open("r.html", phone);
        await goTo(report, 40);
        await assertFitsPhone(report);
        assert(((await report.getByLabel("Time slider").boundingBox())?.width ?? 0) > 250);
        await desk.leeway([...redIsLate, "--deadline", "80", "--runs", "3", "--policy", "all", "--page-out", "m.html"]);
        const figures = await desk.open("m.html", phone);
        await shows(figures.locator("#comparison"), "serial");
        await assertFitsPhone(figures);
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
        const panned = await ringAfter("Shift+ArrowRight");
        assert(panned.x < fitted.x - 50);
        const zoomed = await ringAfter("+");
        assert(zoomed.width > fitted.width * 1.5);
        assert(Math.abs(zoomed.x + zoomed.width / 2 - (panned.x + panned.width / 2)) < 3);

        assert((await countPixels(page, "#gantt", "card")) > 10_000);
        // The driver cannot change the system's theme for Firefox.
        await (browserName === "firefox" ? press(page, "Dark") : page.emulateMedia({ colorScheme: "dark" }));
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

    async "a fleet's run has a lane for each vehicle, a map, and a reason for its end"(desk) {
        const { makespan } = JSON.parse(await desk.leeway([...exampleFleet, "--json", "--page-out", "f.html"]));
        const page = await desk.open("f.html", { offline: true });
        assertShowsNumbers(await tile(page, "Makespan").locator("strong").innerText(), [makespan]);
        await shows(page.locator("#gantt-summary"), "8 lanes");
        await shows(page.locator("#map-summary"), "8 vehicles, 0 on the move");
        assert.equal(await countPixels(page, "#map", "running"), 0);
        await goTo(page, 100);
        await shows(page.locator("#map-summary"), /8 vehicles, [1-8] on the move/);
        assert((await countPixels(page, "#map", "running")) > 100);
        await shows(page.locator("#details li").first(), /\(awaited pkg\d+\).*a fixed time/);
    },

    async "a study's file has the figures that were printed"(desk) {
        const summary = JSON.parse(await desk.leeway([...exampleFleet, ...study, "--page-out", "m.html"]));
        const [fixed, serial, leeway] = summary.policies;
        // So that the page meets each case: no makespan, makespans with no success, and a critical path.
        assert(!fixed.histogram && serial.histogram && serial.success_rate === 0 && leeway.critical.length > 5);
        await assertShowsStudy(await desk.open("m.html", { offline: true }), summary);
    },

    async "a study that is served has the figures that were printed"(desk) {
        for (const words of [["fleet"], ["simulate", ...files, "--delay", "0.8:1.5", "--deadline", "85"]]) {
            const child = desk.spawn([...words, ...study, "--web", "127.0.0.1:0"]);
            const [printed] = await child.output.find(/^{.*/);
            const page = await desk.open((await child.log.find(/the page is at (\S+)/))[1]);
            await assertShowsStudy(page, JSON.parse(printed));
            assert.equal(await child.kill("SIGINT"), 0);
        }
    },
});
