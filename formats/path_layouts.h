#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <vector>

#include "leeway/support/source_text.h"

// The layouts in which path finders write their paths.
namespace leeway::formats {

// A cell's two numbers, in the file's order.
struct Cell {
    std::int32_t first = 0;
    std::int32_t second = 0;

    auto operator<=>(const Cell&) const = default;
};

// A robot's arrival at a cell.
struct Visit {
    Cell cell;
    std::int64_t time = 0;
    std::size_t offset = 0;  // Position in the file.
};

struct Path {
    std::string robot;
    std::vector<Visit> visits;  // No two in a row are of one cell.
};

struct Paths {
    std::vector<Path> paths;
    bool has_rows_first = true;  // Otherwise a cell is (x,y).
};

bool looks_like_paths(const SourceText& file);
// Throws InputError with the position. It does not check whether the paths can be driven.
Paths read_layout(const SourceText& file);

}  // namespace leeway::formats
