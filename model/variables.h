#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "leeway/model/id_index.h"
#include "leeway/model/signature.h"
#include "leeway/support/rows.h"

namespace leeway::model {

// A ground fact or fluent.
using Variable = Id<struct VariableTag>;

struct GroundSymbol {
    SymbolId id;  // Invalid for the flag of a latch.
    bool is_function = false;

    bool operator==(const GroundSymbol&) const = default;
};

// Assigns ids to the facts and fluents that a task mentions.
class Variables {
public:
    Variable find_or_add(GroundSymbol symbol, std::span<const ObjectId> arguments);
    // Returns an invalid id if the variable is not known.
    Variable find(GroundSymbol symbol, std::span<const ObjectId> arguments) const;
    // Makes room for as many variables again.
    void reserve_as_many();
    // Keeps the first `count` variables.
    void truncate(std::size_t count);

    GroundSymbol symbol(Variable variable) const { return symbols_[variable]; }
    std::span<const ObjectId> arguments(Variable variable) const { return arguments_[variable]; }
    // Returns the objects that the variable is about. The flag of a latch has a number for an argument, and no object.
    std::span<const ObjectId> objects(Variable variable) const {
        return is_latch(variable) ? std::span<const ObjectId>() : arguments_[variable];
    }
    bool is_latch(Variable variable) const { return !symbols_[variable].id.valid(); }
    bool is_fluent(Variable variable) const { return symbols_[variable].is_function; }
    std::size_t size() const { return symbols_.size(); }
    IdRange<Variable> ids() const { return symbols_.ids(); }

private:
    Variable find(std::uint64_t hash, GroundSymbol symbol, std::span<const ObjectId> arguments) const;

    IdVector<Variable, GroundSymbol> symbols_;
    Rows<Variable, ObjectId> arguments_;
    IdIndex<Variable> index_;
};

}  // namespace leeway::model
