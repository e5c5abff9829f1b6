#pragma once

#include "leeway/formats/path_layouts.h"
#include "leeway/model/task.h"

namespace leeway::formats {

// Makes a step (move ROBOT FROM TO) of each move. Robots pass each cell in the file's order, and enter it only once the
// robot before has reached its next cell. Throws InputError for paths that cannot be driven so.
model::Task read_paths(const SourceText& file);

}  // namespace leeway::formats
