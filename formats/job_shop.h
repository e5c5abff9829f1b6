#pragma once

#include "leeway/model/task.h"
#include "leeway/support/source_text.h"

namespace leeway::formats {

bool looks_like_job_shop(const SourceText& file);
// Reads OR-Library's or Taillard's layout, and makes a step (process MACHINE JOB OPERATION) of each operation. Throws
// InputError.
model::Task read_job_shop(const SourceText& file);

}  // namespace leeway::formats
