#include "leeway/model/signature.h"

#include <algorithm>

namespace leeway::model {

bool is_instance(const Signature& domain, const Object& object, const std::vector<TypeId>& types) {
    if (object.types.size() == 1 && !types.empty() && object.types.front() == types.front()) {
        return true;
    }
    const auto is_wanted = [&](TypeId type) { return std::ranges::find(types, type) != types.end(); };
    if (is_wanted(any_type) || std::ranges::any_of(object.types, is_wanted)) {
        return true;
    }
    // A type may have several parents, and the hierarchy may have cycles.
    IdVector<TypeId, bool> seen(domain.types.size());
    std::vector<TypeId> pending = object.types;
    while (!pending.empty()) {
        const TypeId type = pending.back();
        pending.pop_back();
        if (is_wanted(type)) {
            return true;
        }
        if (!seen[type]) {
            seen[type] = true;
            pending.insert(pending.end(), domain.types[type].parents.begin(), domain.types[type].parents.end());
        }
    }
    return false;
}

std::string type_names(const Signature& domain, std::span<const TypeId> types) {
    std::string names;
    for (const TypeId type : types) {
        names += (names.empty() ? "" : " or ") + domain.types[type].name;
    }
    return names;
}

}  // namespace leeway::model
