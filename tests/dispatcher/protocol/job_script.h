#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <string>
#include <utility>
#include <vector>

#include "fault_fakes.h"
#include "fixtures.h"
#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::dispatcher {

// What an operator asks of an open run in the fault simulation: one request after the other, drawn from a seed.
class JobScript {
public:
    static constexpr std::size_t job_count = 9;

    struct Request {
        std::string type;
        std::string subject;  // The job or the agent.
        std::string line;
        std::string guest;  // The robot that the job brings along, if any.
    };

    explicit JobScript(FaultRandom& random) {
        const std::size_t withdrawn_at = random.below(job_count - 2);
        const std::string withdrawn = any_robot(random);
        std::vector<Request> added;
        for (std::size_t number = 0; number < job_count; ++number) {
            const std::string name = "p" + std::to_string(number);
            const std::string guest = random.below(4) == 0 ? "guest" + std::to_string(number) : "";
            const std::string line = delivery(name, guest.empty() ? any_robot(random) : guest, !guest.empty())
                                         .count("priority", random.below(2))
                                         .line();
            requests_.push_back(added.emplace_back(Request{"add", name, line, guest}));
            const Request& earlier = added.at(added.size() - 1 - random.below(std::min<std::size_t>(added.size(), 2)));
            if (random.below(3) == 0 && earlier.guest.empty()) {
                requests_.push_back(
                    {"drop", earlier.subject, MessageWriter("drop").text("job", earlier.subject).line()});
            }
            if (random.below(4) == 0) {
                requests_.push_back(added.at(random.below(added.size())));  // It may be long retired.
            }
            if (number == withdrawn_at || number == withdrawn_at + 2) {
                requests_.push_back(about_agent(number == withdrawn_at ? "withdraw" : "restore", withdrawn));
            }
        }
        // A late copy of the withdrawal may undo its restoring, so the last two requests are repeated to the end.
        requests_.push_back(about_agent("restore", withdrawn));
        requests_.push_back({"close", "", MessageWriter("close").flag("confirm", true).line()});
    }

    const Request& next() const { return requests_.front(); }
    void advance() {
        if (requests_.size() == 2) {
            std::swap(requests_.front(), requests_.back());
        } else {
            requests_.pop_front();
        }
    }

private:
    static std::string any_robot(FaultRandom& random) { return "r" + std::to_string(1 + random.below(3)); }
    static Request about_agent(const std::string& type, const std::string& agent) {
        return {type, agent, MessageWriter(type).text("agent", agent).flag("confirm", true).line()};
    }

    std::deque<Request> requests_;
};

}  // namespace leeway::dispatcher
