#pragma once

#include <map>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/client.h"
#include "leeway/support/json_document.h"

namespace leeway::bridges {

// The fields of each place, by its name in lower case, as JSON.
using Places = std::map<std::string, std::map<std::string, std::string>>;

// From a section's `places`, if it has any. Throws InputError.
Places read_places(const JsonValue& section);

struct Blanks {
    const controller::Assignment& assignment;
    const std::string& agent;
    double seconds = 0;
    const Places& places;
};

// JSON from a configuration, in whose strings {1} stands for an action's first argument, {1.x} for a field of the place
// that this names, and {agent}, {id} and {duration} for those. A string that is one blank takes its value's type.
class Template {
public:
    Template() = default;
    // Throws InputError, with the position, for a blank that is none of these.
    explicit Template(const JsonValue& value);

    // Both throw InputError if the action has no such argument, or its place no such field.
    std::string json(const Blanks& blanks) const;
    // Of one that is a string.
    std::string text(const Blanks& blanks) const;

private:
    struct Piece {
        std::string text;
        bool is_blank = false;
    };

    // JSON as it stands, and then a string, unless it has no pieces.
    struct Stretch {
        std::string json;
        std::vector<Piece> pieces;
    };

    void add_string(const JsonValue& value);
    static std::string fill(const std::vector<Piece>& pieces, const Blanks& blanks);

    std::vector<Stretch> stretches_{1};
};

}  // namespace leeway::bridges
