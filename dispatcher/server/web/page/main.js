import { byId } from "./dom.js";
import { Link } from "./link.js";
import { LiveRuns } from "./live.js";
import { showMonteCarlo } from "./monte_carlo.js";
import { RunView } from "./run_view.js";
import { setUpTheme } from "./theme.js";
/** @import { Film, MonteCarlo } from "./wire.js" */

setUpTheme();
const runView = new RunView();

/** @param {Film | MonteCarlo} view */
function showRecorded(view) {
    if (view.type === "film") {
        runView.showFilm(view);
    } else {
        runView.hide();
        showMonteCarlo(view.summary);
    }
}

const embedded = JSON.parse(byId("data").textContent ?? "null");
if (embedded) {
    showRecorded(embedded);
} else {
    const link = new Link();
    const liveRuns = new LiveRuns(link, runView);
    link.follow({
        query: () => liveRuns.query(),
        take: (view, query) => (view.type === "live" ? liveRuns.take(view, query) : showRecorded(view)),
        lose: () => liveRuns.lose(),
    });
}
