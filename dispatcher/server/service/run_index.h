#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/server/service/run_store.h"

namespace leeway::dispatcher {

// The persistent list of a service's runs. The store must outlive it.
class RunIndex {
public:
    struct Entry {
        std::string name;  // As its submitter gave it.
        std::size_t actions = 0;
        std::size_t finished = 0;  // Set once the run is done.
        std::string hold;          // Why the run must begin paused; empty if it need not.
        std::optional<Done> done;
        std::vector<WireId> unreported;  // Actions left under way, for which no later run has been held yet.
    };

    // Reads the index, or creates it if the store has none. Throws as the store does.
    explicit RunIndex(RunStore& store);

    // Writes the index durably. Forgets all but the last 200 of the runs that are done. Throws EnvironmentError.
    void save();

    std::string run_name(RunNumber number) const { return service + '-' + std::to_string(number); }

    std::string service;  // The service's name, which lasts across restarts.
    RunNumber last_run = 0;
    WireId last_id = 0;  // Open runs may have higher ids in their traces.
    std::map<RunNumber, Entry> runs;

private:
    void read(const SourceText& source);

    RunStore* store_;
};

}  // namespace leeway::dispatcher
