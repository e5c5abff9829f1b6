// The promises of docs/monitoring.md on levels, held against a true world that shares no code with the product.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "catch.h"
#include "kit/level_bounds.h"
#include "kit/level_runs.h"
#include "kit/random_levels.h"
#include "seeds.h"

namespace leeway::test {
namespace {

constexpr double rounding_error = 1e-6;

using Measurement = LevelScenario::Measurement;

// How often each situation has occurred, by its name.
using SituationCounts = std::map<std::string, int>;

struct LevelCase {
    LevelCase(std::uint32_t seed, RandomLevels::Options options)
        : random(seed),
          compiled(random.plan()),
          scenario(random.scenario(plan, options)),
          pacing(seed % 2 == 0 ? dispatcher::Pacing::logical : dispatcher::Pacing::exact) {}

    LevelRun run() const { return compiled.run(scenario, pacing); }

    RandomLevels random;
    const CompiledLevelPlan compiled;
    const LevelPlan& plan = compiled.plan();
    LevelScenario scenario;
    const dispatcher::Pacing pacing;
};

// Checks a property on each seed. It must have met each situation at least so often in a thousand seeds.
void check_level_cases(RandomLevels::Options options, const std::function<void(LevelCase&, SituationCounts&)>& property,
                       const SituationCounts& least_per_thousand) {
    const char* chosen = std::getenv("LEEWAY_SEED");
    const auto first = static_cast<std::uint32_t>(chosen == nullptr ? 0 : std::stoul(chosen));
    const std::uint32_t count = chosen == nullptr ? seeds(full_or_short(2000U, 250U)) : 1;
    SituationCounts counts;
    for (std::uint32_t seed = first; seed < first + count; ++seed) {
        INFO("LEEWAY_SEED=" << seed << " reproduces this");
        LevelCase level_case(seed, options);
        INFO(level_case.compiled.text());
        property(level_case, counts);
    }
    for (const auto& [context, least] : least_per_thousand) {
        INFO(context << ": " << counts[context]);
        CHECK((chosen != nullptr || counts[context] >= least * std::int64_t{count} / 1000));
    }
}

void count_if_met(SituationCounts& counts, const std::string& context, bool is_met) {
    counts[context] += is_met ? 1 : 0;
}

LevelValues reported_bounds(const LevelPlan& plan, const LevelExecution& reported) {
    return [&](std::size_t level, Side side, Instant instant) {
        return bound_from_readings(plan, reported, level, side, instant).value;
    };
}

bool is_in_mid_action(const LevelPlan& plan, const LevelExecution& execution, const LevelReading& reading) {
    return !LevelHistory(plan, execution, reading.level).uncertain_changes(reading.measured).empty();
}

bool has_reading_in_mid_action(const LevelPlan& plan, const LevelExecution& execution, std::size_t level) {
    return std::ranges::any_of(execution.readings, [&](const LevelReading& reading) {
        return reading.level == level && is_in_mid_action(plan, execution, reading);
    });
}

// What a cancelled step has done to a level is for the policy on failures to say, and not for the rule on readings.
bool has_cancelled_user(const LevelPlan& plan, const LevelExecution& execution, std::size_t level) {
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        if (execution.spans[step] && execution.spans[step]->is_cancelled && plan.steps[step].changes_level(level)) {
            return true;
        }
    }
    return false;
}

bool has_cancel(const LevelExecution& execution) {
    return std::ranges::any_of(execution.spans, [](const auto& span) { return span && span->is_cancelled; });
}

bool has_finished_all(const LevelExecution& execution) {
    return std::ranges::all_of(execution.spans,
                               [](const auto& span) { return span && span->is_over && !span->is_cancelled; });
}

bool is_held_for_good(const LevelRun& run) {
    return !has_cancel(run.execution) && run.releases.size() < run.execution.spans.size();
}

// Whether a step of another robot that has not finished is one of `which`.
bool has_other_robot(const LevelPlan& plan, const LevelExecution& execution, std::size_t step,
                     const std::function<bool(const LevelStep&)>& which) {
    for (std::size_t other = 0; other < plan.steps.size(); ++other) {
        const bool is_over = execution.spans[other] && execution.spans[other]->is_over;
        if (plan.steps[other].robot != plan.steps[step].robot && !is_over && which(plan.steps[other])) {
            return true;
        }
    }
    return false;
}

// Whether a newer reading or an assignment came before the reading did. It then counts only for the verdict.
bool is_overtaken(const LevelPlan& plan, const LevelExecution& reported, const LevelReading& reading) {
    const LevelHistory history(plan, reported, reading.level);
    return history.last_assignment(reading.measured, Instant::before_all_at(*reading.delivered)) ||
           std::ranges::any_of(history.readings(), [&](const LevelReading& other) {
               return other.measured > reading.measured && other.delivered <= reading.delivered;
           });
}

// Whether a step on the level is known to take another time than planned.
bool has_changed_duration(const LevelPlan& plan, const LevelExecution& reported, std::size_t level) {
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        const std::optional<StepSpan>& span = reported.spans[step];
        if (span && span->duration() != plan.steps[step].duration && plan.steps[step].changes_level(level)) {
            return true;
        }
    }
    return false;
}

// Leaves out the readings that count only for the verdict: those that were overtaken and, a known limit, those that a
// later one followed, if a change of duration may since have undone their fit.
LevelExecution as_used_for_releases(const LevelCase& level_case, const LevelExecution& reported) {
    const auto is_outdated = [&](const LevelReading& reading) {
        const LevelHistory history(level_case.plan, reported, reading.level);
        return reading.measured < history.readings().back().measured &&
               std::ranges::any_of(
                   history.uncertain_changes(reading.measured),
                   [&](const ExecutedChange& executed) {
                       return executed.span.duration() != level_case.plan.steps[executed.step].duration ||
                              std::ranges::count(level_case.scenario.estimates, executed.step,
                                                 &LevelScenario::Estimate::step) > 0;
                   });
    };
    LevelExecution rest = reported;
    std::erase_if(rest.readings, [&](const LevelReading& reading) {
        return is_overtaken(level_case.plan, reported, reading) || is_outdated(reading);
    });
    return rest;
}

void check_own_conditions(const LevelPlan& plan, const LevelRun::Release& release, SituationCounts& counts) {
    const LevelExecution& reported = release.reported;
    for (const LevelCondition& condition : plan.steps[release.step].conditions) {
        std::vector<Instant> instants = instants_of(reported, release.step, condition.when);
        // If another robot may yet change the level, only the moment of the start is certain.
        if (has_other_robot(plan, reported, release.step,
                            [&](const LevelStep& other) { return other.changes_level(condition.level); })) {
            std::erase_if(instants, [&](Instant each) { return each.time > reported.spans[release.step]->start.time; });
        }
        // A known limit: on a shared level that is in doubt or off its times, an end condition may be judged only then.
        const bool is_judged_at_end = condition.when == LevelCondition::When::at_end &&
                                      !plan.levels[condition.level].owner &&
                                      (has_reading_in_mid_action(plan, reported, condition.level) ||
                                       has_changed_duration(plan, reported, condition.level));
        if (!is_judged_at_end && !has_cancelled_user(plan, reported, condition.level)) {
            CAPTURE(condition.level, condition.bound);
            const double margin = margin_of(condition, instants, reported_bounds(plan, reported));
            REQUIRE(margin >= -level_tolerance);
            count_if_met(counts, "released with nothing to spare", margin <= level_tolerance);
            count_if_met(counts, "released after a reading in mid-action",
                         !instants.empty() && has_reading_in_mid_action(plan, reported, condition.level));
        }
    }
}

void check_running_invariants(const LevelPlan& plan, const LevelRun::Release& release, SituationCounts& counts) {
    const LevelExecution& reported = release.reported;
    const Instant start = reported.spans[release.step]->start;
    const LevelValues bounds = reported_bounds(plan, reported);
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        for (const LevelCondition& condition : plan.steps[step].conditions) {
            if (condition.when == LevelCondition::When::throughout && reported.spans[step] &&
                !reported.spans[step]->is_over && reported.spans[step]->covers(start) &&
                !has_cancelled_user(plan, reported, condition.level)) {
                CAPTURE(step, condition.level, condition.bound);
                const double before = margin_of(condition, {start}, bounds);
                const double after = margin_of(condition, {{start.time, start.order + 1}}, bounds);
                REQUIRE(after >= std::min(before, 0.0) - level_tolerance);
                count_if_met(counts, "a start drew on a running step's invariant", after < before);
            }
        }
    }
}

// Whether the dispatcher could know of each leak: its reading was delivered, and does not pass for the plan's own
// value.
bool are_leaks_evident(const LevelPlan& plan, const LevelRun& run) {
    return std::ranges::all_of(run.execution.readings, [&](const LevelReading& reading) {
        const Side harmed = reading.leak > 0 ? Side::lower : Side::upper;
        return reading.leak == 0 ||
               (reading.delivered &&
                (!is_in_mid_action(plan, run.execution, reading) ||
                 !bound_from_readings(plan, run.reported, reading.level, harmed, reading.measured).fits_plan));
    });
}

void check_verdict(const LevelPlan& plan, const LevelRun& run, const std::string& policy, SituationCounts& counts) {
    INFO(run.transcript);
    const double reported_margin = least_margin(plan, run.reported, reported_bounds(plan, run.reported));
    const double true_margin = least_margin(plan, run.execution, [&](std::size_t level, Side side, Instant instant) {
        return LevelHistory(plan, run.execution, level).usable_value(side, instant);
    });
    if (run.has_succeeded) {
        REQUIRE(reported_margin >= -level_tolerance);
        const bool is_evident = are_leaks_evident(plan, run);
        REQUIRE((!is_evident || true_margin >= -level_tolerance));
        count_if_met(counts, policy + ": success after an evident leak",
                     is_evident && std::ranges::any_of(run.execution.readings, &LevelReading::leak));
    } else if (has_finished_all(run.execution)) {
        // The converse keeps a verdict of "failed" from passing always. Readings at quiet moments leave no doubt.
        const bool is_exact = std::ranges::none_of(run.reported.readings, [&](const LevelReading& reading) {
            return is_in_mid_action(plan, run.reported, reading);
        });
        REQUIRE((!is_exact || reported_margin < level_tolerance));
        count_if_met(counts, policy + ": failed on a level after all had finished", std::isfinite(reported_margin));
    }
}

// The steps for which a run has made that decision, up to and including `time`.
std::set<std::size_t> decided_by(const LevelRun& run, LevelDecision::Kind kind, Ticks time) {
    std::set<std::size_t> steps;
    for (const LevelDecision& decision : run.decisions) {
        if (decision.kind == kind && decision.time <= time) {
            steps.insert(decision.step);
        }
    }
    return steps;
}

// The time of the first decision in which two runs differ. Until then both have had the same reports.
std::optional<Ticks> find_divergence(const LevelRun& one, const LevelRun& other) {
    std::optional<Ticks> first;
    for (const auto& [run, rival] : {std::pair(&one, &other), std::pair(&other, &one)}) {
        for (const LevelDecision& decision : run->decisions) {
            // The time at which a flow reaches a bound is rounded to a tick.
            const auto is_alike = [&](const LevelDecision& each) {
                return each.kind == decision.kind && each.step == decision.step &&
                       std::abs(each.time - decision.time) <= 2;
            };
            if (std::ranges::none_of(rival->decisions, is_alike)) {
                first = std::min(first.value_or(decision.time), decision.time);
            }
        }
    }
    return first;
}

// Only the first difference is judged, since after it the two runs are told different things.
void check_first_difference(const LevelPlan& plan, std::size_t level, const LevelRun& better, const LevelRun& worse,
                            SituationCounts& counts) {
    using enum LevelDecision::Kind;
    const std::optional<Ticks> time = find_divergence(better, worse);
    if (!time) {
        return;
    }
    CAPTURE(*time);
    REQUIRE(decided_by(worse, success, *time).size() <= decided_by(better, success, *time).size());
    const std::set<std::size_t> freed_by_better = decided_by(better, release, *time);
    const std::set<std::size_t> freed_by_worse = decided_by(worse, release, *time);
    const bool holds_more = !std::ranges::includes(freed_by_worse, freed_by_better);
    count_if_met(counts, "worse news held what better news freed", holds_more);
    for (const auto& [step, reported] : worse.releases) {
        if (freed_by_worse.contains(step) && !freed_by_better.contains(step)) {
            // The step may take the place of one that the worse news holds or cancels. Or it may have waited for the
            // sake of another robot, which cannot be served any more.
            const bool takes_place =
                holds_more || decided_by(worse, cancel, *time) != decided_by(better, cancel, *time);
            const bool has_rival = has_other_robot(
                plan, reported, step, [&](const LevelStep& other) { return other.has_condition_on(level); });
            CAPTURE(step);
            REQUIRE((takes_place || has_rival));
        }
    }
}

// Whether the two runs' only news after their first difference is that steps end.
bool has_no_news_after_divergence(const LevelRun& one, const LevelRun& other) {
    const std::optional<Ticks> time = find_divergence(one, other);
    const auto is_later = [&](const LevelReading& reading) { return reading.delivered > time; };
    return time && std::ranges::none_of(one.reported.readings, is_later) &&
           std::ranges::none_of(other.reported.readings, is_later);
}

// Whether the reading was taken before an end effect that comes all at once, and that some condition could need.
bool looks_like_missing_change(const LevelPlan& plan, const LevelExecution& execution, const LevelReading& reading) {
    const LevelHistory history(plan, execution, reading.level);
    return std::ranges::any_of(history.uncertain_changes(reading.measured), [&](const ExecutedChange& executed) {
        const LevelChange& change = executed.change;
        const double amount = change.is_assignment() ? change.fixed - reading.value : executed.amount();
        const bool is_at_end =
            change.kind == LevelChange::Kind::at_end || change.kind == LevelChange::Kind::assign_at_end;
        return is_at_end && !change.is_gradual && plan.has_bound(reading.level, amount > 0 ? Side::lower : Side::upper);
    });
}

// Whether the level is needed before a reading at rest can make up for a change that this one missed: by another step,
// or, a known limit, by the changing step's own end condition.
bool misleads_before_rest(const LevelPlan& plan, const LevelExecution& execution, const LevelReading& reading) {
    if (!looks_like_missing_change(plan, execution, reading)) {
        return false;
    }
    for (const ExecutedChange& executed :
         LevelHistory(plan, execution, reading.level).uncertain_changes(reading.measured)) {
        const auto is_helped_at_end = [&](const LevelCondition& own) {
            return own.level == reading.level && own.when == LevelCondition::When::at_end &&
                   executed.change.kind == LevelChange::Kind::at_end && sign_of(own.side) * executed.amount() > 0;
        };
        if (std::ranges::any_of(plan.steps[executed.step].conditions, is_helped_at_end)) {
            return true;
        }
        for (std::size_t step = 0; step < plan.steps.size(); ++step) {
            const LevelStep& other = plan.steps[step];
            const StepSpan& span = execution.spans[step].value();
            if (step != executed.step &&
                (other.changes_level(reading.level) || other.has_condition_on(reading.level)) &&
                span.start < executed.span.end && reading.measured < span.end) {
                return true;
            }
        }
    }
    return false;
}

// Whether the reading shows that gradual changes, while they last, break a condition that PDDL's instants keep. An
// action's own end condition is no such case for an increase or decrease: domains ask there for what it has used up.
bool shows_breach_by_gradual_change(const LevelPlan& plan, const LevelExecution& execution,
                                    const LevelReading& reading) {
    const LevelHistory history(plan, execution, reading.level);
    const auto breaks = [&](std::size_t step, const LevelCondition& condition) {
        const LevelValues values = [&](std::size_t /*level*/, Side side, Instant instant) {
            double value = history.true_value(instant);
            for (const ExecutedChange& executed : history.uncertain_changes(reading.measured)) {
                const double harm = std::min(0.0, sign_of(side) * history.sensor_offset(executed, reading.measured));
                const bool is_own_end = condition.when == LevelCondition::When::at_end && executed.step == step &&
                                        !executed.change.is_assignment();
                value += reading.measured < instant && instant <= executed.span.end && !is_own_end
                             ? sign_of(side) * harm
                             : 0;
            }
            return value;
        };
        return condition.level == reading.level &&
               margin_of(condition, instants_of(execution, step, condition.when), values) < -rounding_error;
    };
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        if (std::ranges::any_of(plan.steps[step].conditions, [&](const auto& each) { return breaks(step, each); })) {
            return true;
        }
    }
    return false;
}

// A known limit: an end that is stamped a little after its report makes its action longer, and `?duration` counts that.
bool has_lengthened_step(const LevelPlan& plan, const LevelExecution& execution) {
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        const std::optional<StepSpan>& span = execution.spans[step];
        if (span && span->duration() > plan.steps[step].duration &&
            std::ranges::any_of(plan.steps[step].changes, [](const LevelChange& change) { return change.rate != 0; })) {
            return true;
        }
    }
    return false;
}

// A known limit: another robot's step that needs a loan to last is not warned of when the loan ends early.
bool has_early_return(const LevelPlan& plan, const LevelExecution& execution, std::size_t level) {
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        const std::optional<StepSpan>& span = execution.spans[step];
        for (const LevelChange& change : plan.steps[step].changes) {
            if (change.level == level && change.kind == LevelChange::Kind::loan && !plan.levels[level].owner && span &&
                span->duration() < plan.steps[step].duration) {
                return true;
            }
        }
    }
    return false;
}

// The readings of a level, and the ends of steps that change it.
std::size_t count_reports_on(const LevelPlan& plan, const LevelExecution& reported, std::size_t level) {
    std::size_t count = LevelHistory(plan, reported, level).readings().size();
    for (std::size_t step = 0; step < plan.steps.size(); ++step) {
        count +=
            reported.spans[step] && reported.spans[step]->is_over && plan.steps[step].changes_level(level) ? 1U : 0U;
    }
    return count;
}

void check_warnings(const LevelPlan& plan, const LevelRun& run, std::size_t level, SituationCounts& counts) {
    double least_so_far = std::numeric_limits<double>::infinity();
    std::size_t reports = 0;
    for (const auto& [time, follows_report, reported, is_warned_of] : run.snapshots) {
        if (has_cancel(reported) || has_finished_all(reported) || has_reading_in_mid_action(plan, reported, level) ||
            has_early_return(plan, reported, level)) {
            return;
        }
        if (std::ranges::any_of(reported.spans, [now = time](const auto& span) {
                return span && (span->is_over ? span->end : span->start).time > now;
            })) {
            continue;  // Between a release or an end and its stamp, the event has neither happened nor is still to
                       // come.
        }
        const double margin = best_margin_ahead(plan, reported, level, time);
        const double least_before = std::exchange(least_so_far, std::min(least_so_far, margin));
        CAPTURE(level, time, margin);
        // A known limit: on a shared level, what a delay does to another robot may wait for the next report on it.
        // A step that another level holds is not warned of a second time either.
        const std::size_t reports_before = std::exchange(reports, count_reports_on(plan, reported, level));
        const bool is_other_level_short = !is_warned_of[level] && std::ranges::count(is_warned_of, true) > 0;
        if (margin < -level_tolerance &&
            (plan.levels[level].owner || (reports > reports_before && !is_other_level_short))) {
            REQUIRE(is_warned_of[level]);
            count_if_met(counts, follows_report ? "a report made a shortage certain" : "time made a shortage certain",
                         least_before >= -level_tolerance);
        }
        // On an owned level the margin is exact, so the warning may not come sooner either. A late reading is left
        // out, since it can show that a condition was broken in the past.
        const bool has_late_reading = std::ranges::any_of(reported.readings, [&](const LevelReading& reading) {
            return reading.level == level && reading.delivered != reading.measured.time;
        });
        if (plan.levels[level].owner && !has_late_reading && least_so_far >= 0) {
            REQUIRE_FALSE(is_warned_of[level]);
        }
    }
}

bool has_decided_meanwhile(const LevelRun& run, const LevelReading& reading) {
    return std::ranges::any_of(run.decisions, [&](const LevelDecision& decision) {
        return reading.measured.time <= decision.time && decision.time <= reading.delivered;
    });
}

}  // namespace

TEST_CASE("no release is unsafe on what the dispatcher had been told") {
    const auto property = [](const LevelCase& level_case, SituationCounts& counts) {
        const LevelRun run = level_case.run();
        INFO(run.transcript);
        for (const auto& [step, reported] : run.releases) {
            const LevelRun::Release release{step, as_used_for_releases(level_case, reported)};
            CAPTURE(release.step);
            check_own_conditions(level_case.plan, release, counts);
            check_running_invariants(level_case.plan, release, counts);
        }
        count_if_met(counts, "held for good", is_held_for_good(run));
        count_if_met(counts, "succeeded", run.has_succeeded);
    };
    check_level_cases({}, property,
                      {{"released with nothing to spare", 1000},
                       {"released after a reading in mid-action", 350},
                       {"a start drew on a running step's invariant", 15},
                       {"held for good", 120},
                       {"succeeded", 400}});
}

TEST_CASE("no success is false under any policy") {
    const auto property = [](LevelCase& level_case, SituationCounts& counts) {
        check_verdict(level_case.plan, level_case.run(), "leeway", counts);
        // A baseline starts at time 0, and an age cannot say that a reading at that time came first.
        for (Measurement& measurement : level_case.scenario.measurements) {
            if (measurement.anchor == Measurement::Anchor::origin && measurement.offset == 0) {
                measurement.age = 0;
            }
        }
        for (const sim::Baseline baseline : {sim::Baseline::fixed, sim::Baseline::serial}) {
            check_verdict(level_case.plan, level_case.compiled.run(level_case.scenario, baseline),
                          baseline == sim::Baseline::fixed ? "fixed" : "serial", counts);
        }
    };
    check_level_cases({}, property,
                      {{"leeway: success after an evident leak", 70},
                       {"fixed: success after an evident leak", 40},
                       {"serial: success after an evident leak", 60},
                       {"leeway: failed on a level after all had finished", 15},
                       {"fixed: failed on a level after all had finished", 90},
                       {"serial: failed on a level after all had finished", 250}});
}

TEST_CASE("worse news never frees what better news held") {
    const auto property = [](LevelCase& level_case, SituationCounts& counts) {
        const LevelPlan& plan = level_case.plan;
        const LevelRun first = level_case.run();
        const bool is_on_time =
            std::ranges::equal(level_case.scenario.durations, plan.steps, {}, {}, &LevelStep::duration);
        for (Measurement& measurement : level_case.scenario.measurements) {
            // With bounds on both sides, no reading is simply worse than another.
            const bool has_lower = plan.has_bound(measurement.level, Side::lower);
            if (has_lower == plan.has_bound(measurement.level, Side::upper)) {
                continue;
            }
            const bool is_second_worse = level_case.random.one_in(2);
            const double size = level_case.random.between(1, level_case.random.one_in(3) ? 10 : 300) / 10.0;
            measurement.error = is_second_worse == has_lower ? -size : size;
            const LevelRun second = level_case.run();
            measurement.error = 0;
            const LevelRun& better = is_second_worse ? first : second;
            const LevelRun& worse = is_second_worse ? second : first;
            INFO("With the better reading:\n" << better.transcript << "With the worse:\n" << worse.transcript);
            check_first_difference(plan, measurement.level, better, worse, counts);
            // Robots may be served in another order, but worse news never serves all where better news does not.
            if (has_no_news_after_divergence(better, worse) && is_on_time) {
                REQUIRE((better.has_succeeded || !worse.has_succeeded));
                count_if_met(counts, "only better news succeeded", better.has_succeeded && !worse.has_succeeded);
            }
        }
    };
    check_level_cases({}, property,
                      {{"worse news held what better news freed", 100}, {"only better news succeeded", 15}});
}

TEST_CASE("a plan that is on time succeeds with truthful readings at any moments") {
    const auto property = [](LevelCase& level_case, SituationCounts& counts) {
        const LevelPlan& plan = level_case.plan;
        const LevelRun unread = level_case.compiled.run({level_case.scenario.durations}, level_case.pacing);
        INFO("With no readings:\n" << unread.transcript);
        if (has_lengthened_step(plan, unread.execution)) {
            return;
        }
        REQUIRE(unread.has_succeeded);

        // The readings of a run are set against the times that the plan keeps if it is left alone.
        const auto any_reading = [&](const LevelRun& run, const auto& is_so) {
            const LevelExecution undisturbed{unread.execution.spans, run.reported.readings};
            return std::ranges::any_of(run.reported.readings,
                                       [&](const LevelReading& reading) { return is_so(plan, undisturbed, reading); });
        };
        const LevelRun run = level_case.run();
        INFO("With readings:\n" << run.transcript);
        if (any_reading(run, shows_breach_by_gradual_change)) {
            return;
        }
        if (!any_reading(run, looks_like_missing_change)) {
            REQUIRE(run.has_succeeded);
            count_if_met(counts, "succeeded with a reading in mid-action", any_reading(run, is_in_mid_action));
            return;
        }
        // Such a reading cannot be told from a dead charger. The manual's remedy is a reading after each action.
        for (std::size_t step = 0; step < plan.steps.size(); ++step) {
            for (const LevelChange& change : plan.steps[step].changes) {
                level_case.scenario.measurements.push_back({change.level, Measurement::Anchor::end, step});
            }
        }
        const LevelRun followed_up = level_case.run();
        INFO("With a reading after each action:\n" << followed_up.transcript);
        if (!any_reading(followed_up, shows_breach_by_gradual_change) &&
            !any_reading(followed_up, misleads_before_rest)) {
            REQUIRE(followed_up.has_succeeded);
            count_if_met(counts, "succeeded only with a reading after each action", !run.has_succeeded);
        }
    };
    check_level_cases(
        {.has_delays = false, .has_leaks = false}, property,
        {{"succeeded with a reading in mid-action", 300}, {"succeeded only with a reading after each action", 10}});
}

TEST_CASE("a shortage is warned of when it becomes certain") {
    const auto property = [](const LevelCase& level_case, SituationCounts& counts) {
        const LevelRun run = level_case.run();
        INFO(run.transcript);
        for (std::size_t level = 0; level < level_case.plan.levels.size(); ++level) {
            check_warnings(level_case.plan, run, level, counts);
        }
    };
    check_level_cases({.has_readings_in_mid_action = false}, property,
                      {{"time made a shortage certain", 50}, {"a report made a shortage certain", 100}});
}

TEST_CASE("a late reading leaves the same later decisions as one on time") {
    const auto property = [](LevelCase& level_case, SituationCounts& counts) {
        for (std::size_t index = 0; index < level_case.scenario.measurements.size(); ++index) {
            Ticks& age = level_case.scenario.measurements[index].age;
            if (age == 0) {
                continue;
            }
            const LevelRun late = level_case.run();
            age = 0;
            const LevelRun on_time = level_case.run();
            const std::optional<LevelReading>& reading = late.delivered[index];
            if (!reading || is_overtaken(level_case.plan, late.reported, *reading) ||
                has_decided_meanwhile(late, *reading) || has_decided_meanwhile(on_time, *reading)) {
                continue;
            }
            INFO("With the late reading:\n" << late.transcript << "With it on time:\n" << on_time.transcript);
            REQUIRE_FALSE(find_divergence(late, on_time));
            count_if_met(counts, "compared", true);
            count_if_met(counts, "a step ended meanwhile",
                         std::ranges::any_of(late.execution.spans, [&](const auto& span) {
                             return span && reading->measured < span->end && span->end.time <= reading->delivered;
                         }));
            count_if_met(counts, "held for good after a leak", reading->leak != 0 && is_held_for_good(late));
        }
    };
    check_level_cases({}, property,
                      {{"compared", 120}, {"a step ended meanwhile", 12}, {"held for good after a leak", 8}});
}

}  // namespace leeway::test
