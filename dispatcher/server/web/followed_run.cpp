#include "leeway/dispatcher/server/web/followed_run.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/support/random_name.h"

namespace leeway::web {
namespace {

// How much of the finished parts is read in one go, for their events and counts. The rest of them is skipped.
constexpr std::uint64_t max_catch_up_bytes = std::uint64_t{16} << 20U;
// A part that the run deletes may not be readable to its end. So a silent trace is opened anew now and then, for at
// most this share of the time.
constexpr int part_checks_share = 50;
constexpr std::chrono::seconds min_part_check_interval(1);

}  // namespace

void FollowedRun::catch_up(const std::stop_token& stop) {
    try {
        const bool has_grown = builder_ && play(stop);
        if (!builder_ || builder_->ends_with_retirement() ||
            (builder_->is_open_run() && !has_grown && Clock::now() >= next_part_check_)) {
            move_to_present_part(stop);
        }
    } catch (...) {
        builder_.reset();  // Its player is unusable.
        throw;
    }
}

void FollowedRun::move_to_present_part(const std::stop_token& stop) {
    const Clock::time_point start = Clock::now();
    next_part_check_ = start + min_part_check_interval;
    std::unique_ptr<trace::Storage> present;
    try {
        present = open_();
    } catch (const std::runtime_error&) {
        if (builder_ && !builder_->ends_with_retirement()) {
            return;  // A file that has been deleted can still be read to its end.
        }
        throw;
    }
    const trace::Header header = trace::Reader(*present).header();
    next_part_check_ += part_checks_share * (Clock::now() - start);
    if (builder_) {
        play(stop);  // The part may have ended since it was read.
        if (header.part == builder_->header().part) {
            return;
        }
    }
    // A new process begins one part back, for the clients that have followed the process before it.
    std::size_t number = reached_.part == 0 ? header.part - 1 : reached_.part + (builder_ ? 1 : 0);
    for (std::uint64_t bytes = 0; number > 0 && number < header.part && bytes < max_catch_up_bytes; ++number) {
        std::unique_ptr<trace::Storage> part = present->open_part(number);
        if (!part || stop.stop_requested() || trace::Reader(*part).header().run != header.run) {
            break;
        }
        begin(std::move(part));
        play(stop);
        bytes += storage_->size();
    }
    begin(std::move(present));
    play(stop);
}

void FollowedRun::begin(std::unique_ptr<trace::Storage> part) {
    builder_.reset();
    storage_ = std::make_unique<GrowingTrace>(std::move(part));
    if (!traced_) {
        traced_ = load_(*storage_);
    }
    // After a fault, a part may be read a second time.
    if (trace::Reader(*storage_).header().part != reached_.part) {
        before_ = reached_;
    }
    builder_ = std::make_unique<TraceViewBuilder>(*traced_, *storage_, before_);
    builder_->on_job_event([this](EventPosition end, const dispatcher::JobStatus& job) {
        job_events_.add({end, write_job(job, dispatcher::MessageWriter("job")).line()});
    });
    job_events_.begin_part(builder_->header().part, !before_.leads_to(builder_->header().part));
    reached_ = builder_->summarize();
    epoch_ = random_name();
    projection_.clear();
}

// Returns whether there were new records.
bool FollowedRun::play(const std::stop_token& stop) {
    storage_->refresh();
    const bool has_grown = builder_->next_time().has_value();
    while (builder_->next_time() && !stop.stop_requested()) {
        builder_->play_next_time();
    }
    job_events_.reach(builder_->position());
    if (has_grown && builder_->is_open_run()) {
        reached_ = builder_->summarize();
    }
    return has_grown;
}

dispatcher::SavedRun FollowedRun::save(Time now) {
    const TracedPlan& traced = traced_.value();
    return {traced.task.get(), traced.plan.get(), builder_->write_state(), std::max(now, builder_->entry_log().time())};
}

const std::string& FollowedRun::projection(Time now) {
    if (projection_.empty() || projection_key_ != std::pair(builder_->entry_log().size(), now)) {
        projection_ = builder_->write_projection(now);
        projection_key_ = {builder_->entry_log().size(), now};
    }
    return projection_;
}

}  // namespace leeway::web
