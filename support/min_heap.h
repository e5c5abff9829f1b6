#pragma once

#include <functional>
#include <queue>
#include <vector>

namespace leeway {

template <class Value>
using MinHeap = std::priority_queue<Value, std::vector<Value>, std::greater<>>;

}  // namespace leeway
