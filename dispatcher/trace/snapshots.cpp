#include "leeway/dispatcher/trace/snapshots.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <functional>
#include <limits>
#include <string_view>
#include <utility>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/trace/snapshot_text.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::trace {
namespace {

using dispatcher::Archive;

constexpr std::string_view snapshot_opening = R"({"type":"snapshot","format":)";
constexpr std::size_t max_snapshot_header_bytes = 4096;

struct SnapshotHeader {
    std::size_t slot = 0;
    std::int64_t format = 0;
    Time time;
    Tail tail;  // The end of the trace when the snapshot was taken.
};

std::string state_header() {
    return dispatcher::MessageWriter("snapshot").integer("format", dispatcher::snapshot_version).line();
}

// The version is checked before the checksum, since a later format may use another kind of checksum.
std::int64_t read_format(std::string_view bytes) {
    const std::size_t end = bytes.find('\n');
    Archive::require(!snapshot_opening.starts_with(bytes), "it is cut off");
    Archive::require(bytes.starts_with(snapshot_opening), "it is damaged, or no snapshot: it does not begin as one");
    std::int64_t format = 0;
    std::from_chars(bytes.data() + snapshot_opening.size(), bytes.data() + bytes.size(), format);
    if (format > dispatcher::snapshot_version) {
        throw InputError(fmt::format("it has format {}, and needs a newer Leeway; this one reads up to {}", format,
                                     dispatcher::snapshot_version));
    }
    Archive::require(end != std::string_view::npos, "it is cut off");
    Archive::require(format > 0 && check_seal(bytes.substr(0, end), 0),
                     "it is damaged: the checksum of line 1 does not fit");
    return format;
}

SnapshotHeader read_snapshot_header(std::string_view bytes, const std::string& run) {
    SnapshotHeader header{.format = read_format(bytes)};
    const std::size_t end = bytes.find('\n');
    const SourceText source("its header", std::string(bytes.substr(0, end)));
    const JsonDocument document(source);
    const JsonValue object = document.root();
    Archive::require(object.member("run").as_string() == run, "it is of another run");
    header.time = Time::parse(object.member("time").as_decimal()).value_or(Time::max());
    header.tail = {static_cast<std::uint64_t>(object.member("trace_bytes").as_integer()),
                   static_cast<std::uint32_t>(object.member("trace_crc").as_integer())};
    return header;
}

// Each checksum of a trace continues the one before, so the last one vouches for all the records before it.
void require_same_past(Storage& storage, const Tail& tail) {
    const std::string expected = line_ending_of(tail.checksum);
    Archive::require(tail.length >= expected.size() && std::in_range<std::int64_t>(tail.length), "it covers no record");
    std::string found(expected.size(), '\0');
    Archive::require(storage.read(tail.length - expected.size(), found) == found.size(), "it is ahead of the trace");
    Archive::require(found == expected, "it was taken after other records than the trace has");
}

void read_run(SnapshotDecoder& decoder, std::unique_ptr<dispatcher::Executive>& executive, dispatcher::Pacing pacing,
              Summary* summary) {
    try {
        dispatcher::Executive::load(decoder, executive, pacing);
        if (summary != nullptr) {
            summary->transfer(decoder);
        }
        decoder.finish();
    } catch (const std::exception& error) {  // Values that do not fit together may also fail an assertion.
        throw InputError(error.what());
    }
}

void load_snapshot(std::string_view bytes, const SnapshotHeader& header, const NewRun& run) {
    Vocabulary vocabulary = run.reader.vocabulary();
    SnapshotDecoder decoder(bytes, header.format, vocabulary.first_steps());
    Summary summary;
    try {
        read_run(decoder, run.executive, run.pacing, &summary);
        extend_vocabulary(vocabulary, *run.executive, summary);
    } catch (const InputError&) {
        run.executive = std::make_unique<dispatcher::Executive>(run.task, run.plan, run.pacing);
        throw;
    }
    run.reader.skip_to(header.tail, summary.record_count + 1, std::move(vocabulary));
    run.summary = std::move(summary);
}

}  // namespace

std::string write_snapshot(dispatcher::Executive& executive, Summary& summary, const Writer& writer) {
    const Author author = Author::current();
    dispatcher::MessageWriter header("snapshot");
    header.integer("format", dispatcher::snapshot_version)
        .text("leeway", author.version)
        .integer("rules", author.rules);
    header.text("run", writer.run()).time("time", summary.last_time).count("records", summary.record_count);
    header.count("trace_bytes", writer.tail().length).integer("trace_crc", writer.tail().checksum);
    SnapshotEncoder encoder(header.line(), writer.vocabulary().first_steps());
    executive.save(encoder);
    summary.transfer(encoder);
    return std::move(encoder).finish();
}

void extend_vocabulary(Vocabulary& vocabulary, const dispatcher::Executive& executive, const Summary& summary) {
    Archive::require(summary.attempts.size() == executive.record().attempts.size(), "it lacks an attempt");
    vocabulary.follow(executive.task());
    for (const Summary::Attempt& attempt : summary.attempts) {
        vocabulary.add_attempt(attempt.delivery.id);
    }
}

// An open run has no first plan, so no step has a number from a header.
std::string write_state(dispatcher::Executive& executive, Summary summary, dispatcher::Selection& kept) {
    SnapshotEncoder encoder(state_header(), {});
    executive.save_work_in_hand(encoder, kept);
    summary.record_count = 0;
    summary.transfer(encoder);
    return std::move(encoder).finish();
}

void read_state(std::string_view state, std::unique_ptr<dispatcher::Executive>& executive, dispatcher::Pacing pacing,
                Summary& summary) {
    SnapshotDecoder decoder(state, read_format(state), {});
    read_run(decoder, executive, pacing, &summary);
}

std::string write_executive(dispatcher::Executive& executive) {
    SnapshotEncoder encoder(state_header(), {});
    executive.save(encoder);
    return std::move(encoder).finish();
}

void read_executive(std::string_view state, std::unique_ptr<dispatcher::Executive>& executive,
                    dispatcher::Pacing pacing) {
    SnapshotDecoder decoder(state, read_format(state), {});
    read_run(decoder, executive, pacing, nullptr);
}

bool begin_part(const NewRun& run) {
    const std::string& state = run.reader.header().state;
    if (state.empty()) {
        return false;
    }
    try {
        read_state(state, run.executive, run.pacing, run.summary);
        Vocabulary vocabulary = run.reader.vocabulary();
        extend_vocabulary(vocabulary, *run.executive, run.summary);
        run.reader.set_vocabulary(std::move(vocabulary));
    } catch (const InputError& error) {
        run.reader.fail(std::string("the state that this part begins in cannot be read: ") + error.what());
    }
    return true;
}

std::optional<SnapshotInfo> skip_to_snapshot(Storage& storage, const NewRun& run, Time until,
                                             std::vector<std::string>& notices) {
    SnapshotStore* store = storage.snapshots();
    if (store == nullptr) {
        return std::nullopt;
    }

    const auto try_slot = [&](std::size_t slot, std::size_t max_bytes,
                              const std::function<void(std::string_view)>& use) {
        const auto pass_over = [&](const std::exception& error) {
            notices.push_back(fmt::format("{}: this snapshot is passed over, since {}", store->name(slot),
                                          printable(first_line(error.what()))));
        };
        try {
            if (const std::optional<std::string> bytes = store->read(slot, max_bytes)) {
                use(*bytes);
            }
        } catch (const InputError& error) {
            pass_over(error);
        } catch (const EnvironmentError& error) {
            pass_over(error);
        }
    };

    const std::string name = run.reader.header().run;
    std::vector<SnapshotHeader> headers;
    for (std::size_t slot = 0; slot < SnapshotStore::slot_count; ++slot) {
        try_slot(slot, max_snapshot_header_bytes, [&](std::string_view bytes) {
            headers.push_back(read_snapshot_header(bytes, name));
            headers.back().slot = slot;
        });
    }
    std::erase_if(headers, [&](const SnapshotHeader& header) { return header.time > until; });
    std::ranges::sort(headers, std::greater(), [](const SnapshotHeader& header) { return header.tail.length; });

    std::optional<SnapshotInfo> used;
    for (auto each = headers.begin(); each != headers.end() && !used; ++each) {
        try_slot(each->slot, std::numeric_limits<std::size_t>::max(), [&](std::string_view bytes) {
            // A run that is under way may have replaced the snapshot meanwhile.
            const SnapshotHeader header = read_snapshot_header(bytes, name);
            if (header.time <= until) {
                require_same_past(storage, header.tail);
                load_snapshot(bytes, header, run);
                used = {each->slot, bytes.size(), header.tail.length};
            }
        });
    }
    return used;
}

}  // namespace leeway::trace
