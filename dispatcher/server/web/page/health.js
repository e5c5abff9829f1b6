import { byId, h, patch, table } from "./dom.js";
import { counted } from "./format.js";
/** @import { Health } from "./wire.js" */

const maxAlerts = 3;

/**
 * Returns the reasons why the machine cannot work; empty if there are none.
 * @param {Health} health
 */
function listStops(health) {
    const stops = [
        health.emergency_stop && `emergency stop (${health.emergency_stop})`,
        health.field_violation && "protective field violated",
        ...health.fatal_errors.map((error) => `fatal error: ${error}`),
    ].filter((stop) => typeof stop === "string" && stop !== "");
    return stops.length > 0 || health.ready ? stops : [`takes no actions${health.mode && ` in mode ${health.mode}`}`];
}

/** @param {Health} health */
function describeMachine(health) {
    const isStopped = listStops(health).length > 0;
    const errors = [
        ...health.fatal_errors.map((text) =>
            h("div", {}, h("span.tag.bad", {}, "fatal"), h("span.verbatim", {}, text)),
        ),
        ...health.errors.map((text) => h("div.verbatim", {}, text)),
    ];
    return [
        h("div", {}, health.controller, h("small.verbatim", {}, health.mode)),
        h(
            "div.tags",
            {},
            h(`span.tag.${isStopped ? "bad" : "good"}`, {}, isStopped ? "stopped" : "ready"),
            health.emergency_stop && h("span.tag.bad", {}, `emergency stop: ${health.emergency_stop}`),
            health.field_violation && h("span.tag.bad", {}, "field violation"),
        ),
        errors.length > 0 ? h("div", {}, ...errors) : "–",
    ];
}

/**
 * Shows the health that controllers report: all of it in a panel, and the stopped machines also in a banner.
 * @param {Health[]} machines The most urgent first.
 */
export function showHealth(machines) {
    const stopped = machines.filter((health) => listStops(health).length > 0);
    const others = stopped.length - maxAlerts;
    byId("health-banner").hidden = stopped.length === 0;
    patch(
        byId("health-banner"),
        ...stopped
            .slice(0, maxAlerts)
            .map((health) =>
                h(
                    "div",
                    {},
                    h("strong.verbatim", {}, health.controller),
                    " is stopped: ",
                    h("span.verbatim", {}, listStops(health).join("; ")),
                ),
            ),
        others > 0 && h("div", {}, `And ${counted(others, "other machine")}; see Machines below.`),
    );
    byId("health-card").hidden = machines.length === 0;
    patch(byId("health-summary"), `${stopped.length} of ${machines.length} stopped`);
    patch(byId("health"), table(["Controller and mode", "State", "Errors"], machines.map(describeMachine)));
}
