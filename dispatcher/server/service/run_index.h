#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/server/service/run_store.h"

namespace leeway::dispatcher {

// The list of a service's runs. The shelf must outlive it.
class RunIndex {
public:
    struct Entry {
        std::string name;  // As its submitter gave it.
        std::size_t actions = 0;
        std::size_t finished = 0;  // Once it is done.
        std::string hold;          // Why it is to begin paused, if it is.
        std::optional<Done> done;
        std::vector<WireId> unreported;  // It has left these under way, and no later run has been held for that.
    };

    // Begins one if the shelf has none. Throws as that does.
    explicit RunIndex(RunStore& store);

    // Once it returns, a power cut loses nothing. Of the runs that are done, it forgets all but the last 200.
    // Throws EnvironmentError.
    void save();

    std::string run_name(RunNumber number) const { return service + '-' + std::to_string(number); }

    std::string service;  // Its name, across restarts.
    RunNumber last_run = 0;
    WireId last_id = 0;  // Open runs may have later ones in their traces.
    std::map<RunNumber, Entry> runs;

private:
    void read(const SourceText& source);

    RunStore* store_;
};

}  // namespace leeway::dispatcher
