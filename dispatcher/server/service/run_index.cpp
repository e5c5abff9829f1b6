#include "leeway/dispatcher/server/service/run_index.h"

#include <algorithm>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/support/json_document.h"
#include "leeway/support/random_name.h"

namespace leeway::dispatcher {
namespace {

constexpr std::int64_t format_version = 1;
constexpr std::ptrdiff_t max_runs_done = 200;

std::int64_t count_at(const JsonValue& object, std::string_view key) {
    const JsonValue value = object.member(key);
    if (value.as_integer() < 0 || value.as_integer() > INT64_MAX / 2) {
        value.fail("this count is out of range");
    }
    return value.as_integer();
}

Outcome outcome_of(const JsonValue& value) {
    if (const std::optional<Outcome> outcome = outcome_named(value.as_string())) {
        return *outcome;
    }
    value.fail("expected success, failed or cancelled");
}

}  // namespace

RunIndex::RunIndex(RunStore& store) : store_(&store) {
    if (const std::optional<SourceText> source = store.read_run_index()) {
        read(*source);
    } else {
        service = random_name();
        save();
    }
}

void RunIndex::read(const SourceText& source) {
    const JsonDocument document(source);
    const JsonValue root = document.root();
    if (root.member("format").as_integer() > format_version) {
        root.member("format").fail("a later version of Leeway has written this");
    }
    service = root.member("service").as_string();
    last_run = count_at(root, "last_run");
    last_id = count_at(root, "last_id");
    for (const JsonValue& item : root.member("runs").items()) {
        Entry& entry = runs[count_at(item, "number")] = {
            item.text_or_empty("name"), static_cast<std::size_t>(count_at(item, "actions")),
            static_cast<std::size_t>(count_at(item, "finished")), item.text_or_empty("hold")};
        if (const std::optional<JsonValue> outcome = item.optional_member("outcome")) {
            entry.done = {outcome_of(*outcome), item.text_or_empty("reason")};
        }
        const std::optional<JsonValue> unreported = item.optional_member("unreported");
        for (const JsonValue& id : unreported ? unreported->items() : std::vector<JsonValue>()) {
            entry.unreported.push_back(id.as_integer());
        }
    }
}

void RunIndex::save() {
    auto excess =
        std::ranges::count_if(runs, [](const auto& run) { return run.second.done.has_value(); }) - max_runs_done;
    std::erase_if(runs,
                  [&](const auto& run) { return run.second.done && run.second.unreported.empty() && excess-- > 0; });
    std::string items;
    for (const auto& [number, entry] : runs) {
        MessageWriter item;
        item.integer("number", number).text("name", entry.name);
        item.count("actions", entry.actions).count("finished", entry.finished);
        if (entry.done) {
            item.text("outcome", name_of(entry.done->outcome)).text("reason", entry.done->reason);
        } else if (!entry.hold.empty()) {
            item.text("hold", entry.hold);
        }
        if (!entry.unreported.empty()) {
            item.integers("unreported", entry.unreported);
        }
        items += (items.empty() ? "\n" : ",\n") + item.line();
    }
    MessageWriter root;
    root.integer("format", format_version).text("service", service);
    root.integer("last_run", last_run).integer("last_id", last_id).json("runs", '[' + items + ']');
    store_->write_run_index(root.line() + '\n');
}

}  // namespace leeway::dispatcher
