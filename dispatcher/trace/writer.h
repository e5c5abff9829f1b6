#pragma once

#include <cstdint>
#include <string>

#include "leeway/dispatcher/trace/lines.h"
#include "leeway/dispatcher/trace/vocabulary.h"

namespace leeway::trace {

// Collects records, and writes them together. The storage and the task must outlive the writer.
class Writer {
public:
    // Begins a trace in empty storage.
    Writer(Storage& storage, const model::Task& task, const Header& header);
    // Continues a trace where a reader has ended. The first write cuts off any torn record.
    Writer(Storage& storage, std::string run, Vocabulary vocabulary, const Tail& tail);

    // For a writer that has only its header: makes that the start of the storage's next part. See
    // `Storage::begin_part`.
    void begin_part(std::size_t part, std::size_t kept_parts, Vocabulary vocabulary);

    // Call this before adding records that name a new plan's steps. See `Vocabulary::follow`.
    void follow(const model::Task& task) { vocabulary_.follow(task); }
    void add(const Record& record);
    Storage& storage() const { return *storage_; }
    const std::string& run() const { return run_; }
    const Vocabulary& vocabulary() const { return vocabulary_; }
    // Returns the trace's end, with the records that are not written yet.
    Tail tail() const { return {written_ + pending_.size(), checksum_}; }
    std::size_t pending_bytes() const { return pending_.size(); }

    // Writes the added records. Throws EnvironmentError, after which the writer is unusable.
    void write();
    // Writes as `write` does, and syncs. Only after this may the records' decisions be acted on.
    void commit();

private:
    Storage* storage_;
    std::string run_;
    Vocabulary vocabulary_;
    std::string pending_;
    std::uint32_t checksum_ = 0;
    std::uint64_t written_ = 0;
    std::uint64_t synced_ = 0;
    bool needs_truncation_ = false;
};

}  // namespace leeway::trace
