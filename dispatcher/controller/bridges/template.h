#pragma once

#include <map>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/client.h"
#include "leeway/support/json_document.h"

namespace leeway::bridges {

// The fields of each place as JSON text, by the place's name in lower case.
using Places = std::map<std::string, std::map<std::string, std::string>>;

// Reads a section's `places`, if it has any. Throws InputError.
Places read_places(const JsonValue& section);

// The values that fill a Template's blanks.
struct Blanks {
    const controller::Assignment& assignment;
    const std::string& agent;
    double seconds = 0;
    const Places& places;
};

// JSON from a configuration, with blanks (placeholders) in its strings. {1} is the action's first argument, and {1.x} a
// field of the place that the argument names. {agent}, {id} and {duration} are the other blanks. A string that is just
// one blank takes the type of its value.
class Template {
public:
    Template() = default;
    // Throws InputError, with the position, for an unknown blank.
    explicit Template(const JsonValue& value);

    // Fills the blanks. Throws InputError if the action has no such argument, or its place no such field.
    std::string json(const Blanks& blanks) const;
    // Fills the blanks as `json` does, and returns plain text. The template must be one string.
    std::string text(const Blanks& blanks) const { return fill(segments_.at(0).pieces, blanks); }

private:
    struct Piece {
        std::string text;
        bool is_blank = false;
    };

    // Literal JSON, and the string that follows it.
    struct Segment {
        std::string json;
        std::vector<Piece> pieces;
    };

    void add_string(const JsonValue& value);
    static std::string fill(const std::vector<Piece>& pieces, const Blanks& blanks);

    std::vector<Segment> segments_;
    std::string tail_;  // The JSON after the last string.
};

}  // namespace leeway::bridges
