// Headless Chromium: $LEEWAY_CHROMIUM, or else the one on the PATH.

import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";

/** @type {typeof import("playwright-core")} */
const { chromium } = createRequire(new URL("../peers/", import.meta.url))("playwright-core");

export function launchBrowser() {
    const onPath = (process.env.PATH ?? "")
        .split(path.delimiter)
        .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => path.join(folder, name)));
    const executablePath = process.env.LEEWAY_CHROMIUM ?? onPath.find(existsSync);
    if (!executablePath) {
        throw new Error("there is no chromium on the PATH; install it, or name a browser in LEEWAY_CHROMIUM");
    }
    return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}
