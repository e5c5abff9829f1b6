#include "leeway/model/variables.h"

#include <algorithm>
#include <cstdint>

namespace leeway::model {

Variable Variables::find_or_add(GroundSymbol symbol, std::span<const ObjectId> arguments) {
    if (size() * 2 >= slots_.size()) {
        slots_.assign(std::max<std::size_t>(slots_.size() * 4, 256), Variable());
        for (const Variable known : ids()) {
            slots_[slot(symbols_[known], arguments_[known])] = known;
        }
    }
    Variable& variable = slots_[slot(symbol, arguments)];
    if (!variable.valid()) {
        variable = symbols_.add(symbol);
        arguments_.add_row(arguments);
    }
    return variable;
}

Variable Variables::find(GroundSymbol symbol, std::span<const ObjectId> arguments) const {
    return slots_.empty() ? Variable() : slots_[slot(symbol, arguments)];
}

// The latest goes first, since no earlier variable was probed past its slot.
void Variables::truncate(std::size_t count) {
    for (std::size_t index = size(); index-- > count;) {
        slots_[slot(symbols_[Variable(index)], arguments_[Variable(index)])] = Variable();
    }
    symbols_.resize(count);
    arguments_.truncate(count);
}

std::size_t Variables::slot(GroundSymbol symbol, std::span<const ObjectId> arguments) const {
    constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    std::uint64_t hash = (symbol.id.index() + 1) * golden_ratio;
    for (const ObjectId argument : arguments) {
        hash = (hash ^ (hash >> 29U) ^ argument.index()) * golden_ratio;
    }
    for (std::size_t at = hash >> 32U;; ++at) {
        const Variable entry = slots_[at & (slots_.size() - 1)];
        if (!entry.valid() ||
            (symbols_[entry] == symbol && std::ranges::equal(arguments_[entry], arguments, std::equal_to<>()))) {
            return at & (slots_.size() - 1);
        }
    }
}

}  // namespace leeway::model
