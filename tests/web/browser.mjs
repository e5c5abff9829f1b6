// Starts a headless browser that the machine has already. Playwright drives Firefox through WebDriver BiDi.

import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";

/** @type {typeof import("playwright-core")} */
const { chromium, firefox } = createRequire(new URL("../peers/", import.meta.url))("playwright-core");

// No updates, telemetry or other traffic of its own. The pages are at 127.0.0.1, so it need not look up any name.
const firefoxPreferences = {
    "app.normandy.enabled": false,
    "app.update.auto": false,
    "browser.region.network.url": "",
    "browser.region.update.enabled": false,
    "datareporting.healthreport.uploadEnabled": false,
    "datareporting.policy.dataSubmissionEnabled": false,
    "datareporting.usage.uploadEnabled": false,
    "dom.ipc.processPrelaunch.enabled": false,
    "dom.push.connection.enabled": false,
    "extensions.systemAddon.update.enabled": false,
    "extensions.update.enabled": false,
    "media.gmp-manager.updateEnabled": false,
    "network.captive-portal-service.enabled": false,
    "network.connectivity-service.enabled": false,
    "network.dns.disabled": true,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "toolkit.telemetry.enabled": false,
    "toolkit.telemetry.unified": false,
};

/**
 * @param {string} variable Of the environment. It wins over the PATH.
 * @param {string[]} names
 */
function findProgram(variable, names) {
    const onPath = names.flatMap((name) =>
        (process.env.PATH ?? "").split(path.delimiter).map((folder) => path.join(folder, name)),
    );
    const program = process.env[variable] ?? onPath.find(existsSync);
    if (!program) {
        throw new Error(`there is no ${names[0]} on the PATH; install it, or name the program in ${variable}`);
    }
    return program;
}

export const browserName = process.env.LEEWAY_BROWSER ?? "chromium";

export function launchBrowser() {
    if (browserName === "firefox") {
        const executablePath = findProgram("LEEWAY_FIREFOX", ["firefox-esr", "firefox"]);
        return firefox.launch({ channel: "moz-firefox", executablePath, firefoxUserPrefs: firefoxPreferences });
    }
    if (browserName !== "chromium") {
        throw new Error(`LEEWAY_BROWSER is "chromium" or "firefox", not "${browserName}"`);
    }
    const executablePath = findProgram("LEEWAY_CHROMIUM", [
        "chromium-headless-shell", // It starts and opens pages faster than the whole browser.
        "chromium",
        "chromium-browser",
        "google-chrome",
    ]);
    return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}
