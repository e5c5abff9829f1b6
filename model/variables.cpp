#include "leeway/model/variables.h"

#include <cstdint>

namespace leeway::model {
namespace {

std::uint64_t hash_of_atom(GroundSymbol symbol, std::span<const ObjectId> arguments) {
    std::uint64_t hash = hash_more(0, (2 * symbol.id.index()) + (symbol.is_function ? 1 : 0));
    for (const ObjectId argument : arguments) {
        hash = hash_more(hash, argument.index());
    }
    return hash;
}

}  // namespace

inline Variable Variables::find(std::uint64_t hash, GroundSymbol symbol, std::span<const ObjectId> arguments) const {
    return index_.find(hash, [&](Variable known) {
        const std::span<const ObjectId> own = arguments_[known];
        bool is_equal = symbols_[known] == symbol && own.size() == arguments.size();
        for (std::size_t at = 0; is_equal && at < own.size(); ++at) {
            is_equal = own[at] == arguments[at];
        }
        return is_equal;
    });
}

Variable Variables::find_or_add(GroundSymbol symbol, std::span<const ObjectId> arguments) {
    const std::uint64_t hash = hash_of_atom(symbol, arguments);
    if (const Variable known = find(hash, symbol, arguments); known.valid()) {
        return known;
    }
    symbols_.add(symbol);
    const Variable variable = arguments_.add_row(arguments);
    index_.add(hash, variable);
    return variable;
}

Variable Variables::find(GroundSymbol symbol, std::span<const ObjectId> arguments) const {
    return find(hash_of_atom(symbol, arguments), symbol, arguments);
}

void Variables::reserve_as_many() {
    symbols_.reserve(2 * size());
    arguments_.reserve(2 * size(), 2 * arguments_.value_count());
}

void Variables::truncate(std::size_t count) {
    for (std::size_t index = count; index < size(); ++index) {
        const Variable variable(index);
        index_.remove(hash_of_atom(symbols_[variable], arguments_[variable]), variable);
    }
    symbols_.resize(count);
    arguments_.truncate(count);
}

}  // namespace leeway::model
