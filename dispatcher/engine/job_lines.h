#pragma once

#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/json/message_writer.h"

// Jobs as the protocol and a file of jobs spell them. The readers throw BadLine.
namespace leeway::dispatcher {

AddJob read_job(const MessageReader& message);
JobCommand read_job_command(const MessageReader& message, JobCommand::Kind kind);

// Both functions add their fields to `object`.
MessageWriter write_job(const JobStatus& job, MessageWriter object = {});
MessageWriter write_job_totals(const JobTotals& totals, MessageWriter object = {});

// Returns the last jobs that are over, and then all in hand. It visits their steps.
std::vector<JobStatus> list_recent_jobs(const Executive& executive, Time now);
// Returns the `jobs` messages that list those.
std::vector<MessageWriter> write_job_list(const Executive& executive, Time now);

}  // namespace leeway::dispatcher
