// The dispatcher in a loop of your own. The robots are a queue, and each takes 20% longer than planned.
#include <leeway/dispatcher/dispatcher.h>

#include <iostream>
#include <map>

using leeway::stn::Time;
using namespace leeway::dispatcher;

int main() try {
    Dispatcher dispatcher(Plan::read("domain.pddl", "problem.pddl", "plan.txt"));
    std::multimap<Time, AttemptId> ends;
    for (Time now; !dispatcher.done() && !dispatcher.obstacle();) {
        for (; !ends.empty() && ends.begin()->first <= now; ends.erase(ends.begin())) {
            dispatcher.finished(ends.begin()->second);
        }
        for (const Release& release : dispatcher.step(now).releases) {
            std::cout << now.text() << ": " << release.text << '\n';
            dispatcher.started(release.id);
            ends.emplace(now + *Time::from_units(1.2 * release.duration.units()), release.id);
        }
        now = std::min(dispatcher.next_wake().value_or(Time::max()), ends.empty() ? Time::max() : ends.begin()->first);
    }
    const Done end = dispatcher.done().value_or(Done{Outcome::failed, dispatcher.obstacle().value_or("")});
    std::cout << name_of(end.outcome) << ' ' << end.reason << '\n';
    return end.outcome == Outcome::success ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
}
