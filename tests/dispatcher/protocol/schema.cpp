#include "schema.h"

#include <stdexcept>
#include <unordered_set>
#include <valijson/adapters/nlohmann_json_adapter.hpp>
#include <valijson/schema.hpp>
#include <valijson/schema_parser.hpp>
#include <valijson/validator.hpp>

#include "leeway/support/files.h"

namespace leeway::dispatcher {
namespace {

using valijson::adapters::NlohmannJsonAdapter;

class Direction {
public:
    explicit Direction(const std::string& name) {
        nlohmann::json document = nlohmann::json::parse(read_file(LEEWAY_SCHEMA));
        document["anyOf"] = {{{"$ref", "#/definitions/" + name}}};
        valijson::SchemaParser().populateSchema(NlohmannJsonAdapter(document), schema_);
    }

    void require_valid(const std::string& line) {
        if (valid_.contains(line)) {
            return;
        }
        const nlohmann::json message = nlohmann::json::parse(line);
        if (!valijson::Validator().validate(schema_, NlohmannJsonAdapter(message), nullptr)) {
            throw std::logic_error("the schema does not allow " + line);
        }
        valid_.insert(line);
    }

private:
    valijson::Schema schema_;
    std::unordered_set<std::string> valid_;
};

}  // namespace

void require_valid_from_dispatcher(const std::string& line) {
    static Direction direction("from_dispatcher");
    direction.require_valid(line);
}

void require_valid_to_dispatcher(const std::string& line) {
    static Direction direction("to_dispatcher");
    direction.require_valid(line);
}

}  // namespace leeway::dispatcher
