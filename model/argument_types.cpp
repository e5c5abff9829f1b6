#include "leeway/model/argument_types.h"

#include <fmt/core.h>

#include "leeway/support/text.h"

namespace leeway::model {

void require_argument_types(const Task& task, GroundSymbol symbol, std::span<const ObjectId> arguments) {
    const Symbol& declared = (symbol.is_function ? task.domain.functions : task.domain.predicates)[symbol.id];
    std::string message;
    for (const std::vector<Parameter>& parameters : declared.declarations) {
        std::size_t at = 0;
        while (at < arguments.size() &&
               is_instance(task.domain, task.objects[arguments[at]], parameters.at(at).types)) {
            ++at;
        }
        if (at == arguments.size()) {
            return;
        }
        const Object& object = task.objects[arguments[at]];
        message = fmt::format("'{}' has type {}, but argument {} of '{}', {}, takes type {}", object.name,
                              type_names(task.domain, object.types), at + 1, declared.name, parameters[at].name,
                              type_names(task.domain, parameters[at].types));
    }
    if (!message.empty()) {
        throw ArgumentTypeError(printable(message));
    }
}

}  // namespace leeway::model
