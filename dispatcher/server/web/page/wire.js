// The JSON that the server sends to the page. Arrays replace objects where there is one for each step or ordering.
// A *node* is 2 * step for a start, 2 * step + 1 for an end, and -1 - index for one of an order's points.

/**
 * @typedef {object} Head
 * @property {string} run
 * @property {string} domain
 * @property {string} problem
 * @property {boolean} simulated
 * @property {number} planned_end
 * @property {boolean} open Whether the run takes jobs.
 * @property {number} part The part of the trace that the entries are from. Each part numbers its steps anew.
 * @property {number} since When that part begins.
 * @property {boolean} goes_on Whether that part has ended, and the run goes on in the next.
 */

/** @typedef {[mover: number | null, from: number, to: number]} Move */
/**
 * @typedef {object} Geography
 * @property {[id: number, name: string, x: number, y: number][]} places
 * @property {[from: number, to: number][]} roads
 * @property {[id: number | null, name: string, firstPlace: number][]} movers
 */
/**
 * @typedef {object} Layout As a trace's header has it. Edges and stations give nodes by their index.
 * @property {[place: string, x: number, y: number, map: string, id: string][]} nodes
 * @property {[from: number, to: number, ...bends: number[]][]} edges The bends are x, y, x, y, ...
 * @property {[name: string, x: number, y: number, nodes: number[]][]} stations
 */
/** @typedef {{agent: string, x: number, y: number, theta?: number, map?: string}} ReportedPosition */
/**
 * @typedef {[name: string, plannedStart: number, plannedEnd: number, lane: string, subjects: string,
 *     journey: [from: string, to: string] | null, isInstant: boolean, move?: Move]} WireStep
 */
/**
 * @typedef {object} CastEntry The plan's data. `steps` and `namesakes` add to the earlier ones; the others replace.
 * @property {"cast"} type
 * @property {number} time
 * @property {boolean} appended Whether the steps come on top of the earlier ones, and not with a new plan.
 * @property {WireStep[]} steps
 * @property {[step: number, number: number][]} namesakes
 * @property {[name: string, flows: boolean][]} [levels]
 * @property {Geography | null} [map]
 * @property {Layout} [layout] Only in the first entry.
 */
/**
 * @typedef {object} WireOrder
 * @property {([name: string, time: number] | null)[]} points Fixed times, and null for a helper point.
 * @property {string[]} reasons
 * @property {[before: number, after: number, gap: number, reason: number][]} links
 * @property {[node: number, due: number][]} deadlines
 */
/** @typedef {"waiting" | "running" | "finished" | "failed" | "dropped"} Phase */
/**
 * @typedef {object} StepEntry
 * @property {"step"} type
 * @property {number} time
 * @property {number} step
 * @property {Phase} phase
 * @property {number} [start] The start of the last attempt.
 * @property {number} [end] The end of the last attempt; while it runs, the expected end.
 * @property {number} [id]
 * @property {string} [controller]
 * @property {"failed" | "cancelled" | "stopped"} [ending] For a failed step. "stopped" means with the whole run.
 * @property {boolean} [settled] For a failed step: whether an operator has given it up.
 * @property {string} [note]
 */
/** @typedef {{type: "order", time: number, order: WireOrder | null}} OrderEntry */
/** @typedef {{type: "links", time: number, order: WireOrder}} LinksEntry What appended steps add to the last order. */
/**
 * @typedef {object} JobEntry A job, with the fields of the protocol.
 * @property {"job"} type
 * @property {number} time
 * @property {string} job
 * @property {"waiting" | "running" | "done" | "failed" | "dropped"} state
 * @property {boolean} over
 * @property {boolean} late
 * @property {string} agent
 * @property {number} priority
 * @property {number | null} due
 * @property {number} added
 * @property {number | null} expected_end
 * @property {number | null} end
 * @property {string} reason
 * @property {number} [first] When a job gets a plan: its first step, and how many it has.
 * @property {number} [count]
 */
/**
 * @typedef {object} IntakeEntry
 * @property {"intake"} type
 * @property {number} time
 * @property {boolean} closed
 * @property {string[]} withdrawn
 * @property {Record<"in_hand" | "done" | "failed" | "dropped" | "late" | "mean_wait" | "mean_flow", number>} totals
 */
/** @typedef {{type: "setback", time: number, step: number, start: number, end: number, text: string}} SetbackEntry */
/** @typedef {{type: "wait", time: number, step: number, text: string}} WaitEntry */
/** @typedef {{type: "level", time: number, level: number, value: number | null}} LevelEntry */
/**
 * @typedef {{type: "remark", time: number, kind: string, text: string, number?: number, step?: number}} RemarkEntry
 * Only a warning has a number.
 */
/** @typedef {{type: "standing", time: number, number: number, stands: boolean}} StandingEntry */
/**
 * @typedef {{type: "wording", time: number, number: number, since: number, text: string}} WordingEntry
 * The text of an active warning in the projections from `since` on.
 */
/** @typedef {{type: "controller", time: number, name: string, present: boolean, text: string}} ControllerEntry */
/** @typedef {{type: "run", time: number, state: string, text: string}} RunEntry */
/** @typedef {{type: "limit", time: number, text: string}} LimitEntry */
/**
 * @typedef {CastEntry | OrderEntry | StepEntry | SetbackEntry | WaitEntry | LevelEntry | RemarkEntry | StandingEntry
 *     | WordingEntry | ControllerEntry | RunEntry | LimitEntry | LinksEntry | JobEntry | IntakeEntry} Entry
 */

/**
 * @typedef {[text: string, due: number, projected: number, standing: "open" | "late" | "blocked"]
 *     | [text: string, due: number, projected: null, standing: "missed"]} Deadline A late one has happened, a blocked
 *     one waits for a step that has failed, and a missed one is a constraint that is broken or given up.
 */
/**
 * @typedef {object} Outlook A projection of the run, as of `time`.
 * @property {number} time
 * @property {number | null} end
 * @property {string} failure
 * @property {number[]} steps In fives: step, start, end, slack to a deadline or null, slack to the plan's end.
 * @property {Deadline[]} deadlines The worst of the unmet deadlines.
 * @property {number} deadline_count The number of all unmet deadlines.
 * @property {number[]} levels In threes: level, time, value or null.
 * @property {[name: string, end: number | null, reason: string][]} [jobs] The jobs in hand.
 */

/** @typedef {{type: "film", head: Head, entries: Entry[], outlooks: Outlook[]}} Film */

/** @typedef {{number: number, name: string, state: string}} ListedRun */
/**
 * @typedef {ListedRun & {time: number, speed: number, repairing: boolean, obstacle: string, patience_left?: number,
 *     silent: string[]}} Pulse
 */
/**
 * @typedef {{controller: string, ready: boolean, mode: string, emergency_stop: string, field_violation: boolean,
 *     fatal_errors: string[], errors: string[]}} Health
 */
/**
 * @typedef {object} ForecastTarget
 * @property {string} [deadline]
 * @property {string} [job]
 * @property {number | null} due
 * @property {number} on_time_rate
 * @property {Interval} on_time_rate_ci
 * @property {number | null} end_p50 Null if too many runs never get there.
 * @property {number | null} end_p95
 * @property {{step: string}[]} critical
 * @property {{resource: string}[]} critical_resources
 * @property {boolean} warned
 */
/**
 * @typedef {object} Forecast
 * @property {number} part The part of the trace that numbers the steps of `bands`.
 * @property {[step: number, p5: number, p50: number, p95: number][]} bands The percentiles of each step's end.
 * @property {{time: number, runs: number, success_rate: number, success_rate_ci: Interval, warned: boolean,
 *     makespan_p50: number | null, makespan_p95: number | null, too_few: boolean, deadlines: ForecastTarget[],
 *     jobs: ForecastTarget[], standing_warnings: number}} chances
 */
/**
 * @typedef {object} LiveView
 * @property {"live"} type
 * @property {string} instance The id of the process. Any other process rejects a command that has this id.
 * @property {Health[]} health
 * @property {ReportedPosition[]} positions
 * @property {ListedRun[]} runs
 * @property {boolean} may_command
 * @property {boolean} is_last
 * @property {Pulse} [pulse]
 * @property {Forecast | null} [forecast]
 * @property {string} [fault] Why the run's trace cannot be shown.
 * @property {string} [epoch] The id of the entry log. If the request had the same, `entries` has only new entries.
 * @property {Film | null} [film] The recording of a service's finished run, in place of the next three fields.
 * @property {Head} [head]
 * @property {Entry[]} [entries]
 * @property {Outlook} [outlook]
 */

/** @typedef {[low: number | null, high: number | null] | null} Interval */
/**
 * @typedef {object} PolicySummary
 * @property {string} policy
 * @property {number} success_rate
 * @property {Interval} success_rate_ci
 * @property {number} completion_rate The share of runs that completed, in time or not. Makespans are of these runs.
 * @property {number | null} makespan_p50
 * @property {Interval} makespan_p50_ci
 * @property {number | null} makespan_p95
 * @property {Interval} makespan_p95_ci
 * @property {{from: number, width: number, counts: number[]} | null} histogram
 * @property {{deadline: string, due: number, miss_rate: number, miss_rate_ci: Interval}[]} deadlines
 * @property {{step: string, rate: number}[]} critical
 * @property {{reason: string, rate: number, seed: number, flags: string}[]} failures
 */
/**
 * @typedef {object} Summary
 * @property {number} runs
 * @property {number} seed
 * @property {number} [scenario] The seed of a generated fleet, which would otherwise change with `seed`.
 * @property {number} actions
 * @property {number} input_makespan
 * @property {number} planned_makespan
 * @property {PolicySummary[]} policies
 */
/** @typedef {{type: "monte_carlo", summary: Summary}} MonteCarlo */

/** @typedef {Film | LiveView | MonteCarlo} View */

export {};
