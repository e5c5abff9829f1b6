// Takes a picture of a report, or of a page that is being served.

import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { launchBrowser } from "./browser.mjs";

const {
    values,
    positionals: [source, picture],
} = parseArgs({
    allowPositionals: true,
    options: {
        dark: { type: "boolean" },
        full: { type: "boolean" },
        size: { type: "string", default: "1440x1000" },
        at: { type: "string" },
        choose: { type: "string" },
        keys: { type: "string", default: "" },
    },
});
if (!picture) {
    console.error(
        "usage: screenshot.mjs REPORT|URL PNG [--dark] [--full] [--size WxH] [--at T] [--choose ACTION] " +
            "[--keys KEY,KEY]",
    );
    process.exit(2);
}

const [width, height] = String(values.size).split("x").map(Number);
const browser = await launchBrowser();
try {
    const page = await browser.newPage({ viewport: { width, height }, colorScheme: values.dark ? "dark" : "light" });
    page.on("pageerror", (error) => console.error(error));
    const url = /^https?:/.test(source) ? source : pathToFileURL(source).href;
    await page.goto(url + (values.at ? `#t=${values.at}` : ""));
    await page.locator("#run:visible, #study:visible").waitFor();
    if (values.choose) {
        await page.getByLabel("Find an action").fill(values.choose);
        await page.keyboard.press("Enter");
    }
    for (const key of String(values.keys).split(",").filter(Boolean)) {
        await page.locator("#gantt").press(key);
    }
    await page.evaluate(() => {
        document.querySelector("canvas")?.blur();
        return new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
    });
    await page.screenshot({ path: picture, fullPage: values.full });
} finally {
    await browser.close();
}
