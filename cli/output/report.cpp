#include "leeway/cli/output/report.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "leeway/support/text.h"

namespace leeway::cli {

using Json = nlohmann::ordered_json;

Report::Report() : fields_(std::make_unique<Json>(Json::object())) {}
Report::Report(Report&& other) noexcept = default;
Report& Report::operator=(Report&& other) noexcept = default;
Report::~Report() = default;

void Report::set(std::initializer_list<Field> fields) {
    for (const Field& field : fields) {
        set(field.key, field.value);
    }
}

void Report::set(std::string_view key, const Value& value) {
    const auto to_json = []<class Type>(const Type& each) {
        if constexpr (std::is_same_v<Type, stn::Time>) {
            return Json(each.units());
        } else {
            return Json(each);
        }
    };
    (*fields_)[std::string(key)] = std::visit(to_json, value);
}

void Report::set(std::string_view key, const std::vector<Report>& objects) {
    Json& list = (*fields_)[std::string(key)] = Json::array();
    for (const Report& object : objects) {
        list.push_back(*object.fields_);
    }
}

void Report::set(std::string_view key, const Report& object) {
    (*fields_)[std::string(key)] = *object.fields_;
}

void Report::set_all(std::string_view json) {
    *fields_ = Json::parse(json);
}

void Report::add_line(std::string_view line) {
    text_ += printable(line) + '\n';
}

void Report::add_footer(std::string_view line) {
    footer_ += printable(line) + '\n';
}

void Report::add_row(std::string_view label, std::string_view value) {
    add_line(fmt::format("{:<17}{}", label, value));
}

void Report::add_title(std::string_view title) {
    add_line("");
    add_line(title);
}

std::string Report::render(bool as_json) const {
    return as_json ? fields_->dump(-1, ' ', false, Json::error_handler_t::replace) + '\n' : text_ + footer_;
}

std::string Report::render_indented() const {
    return fields_->dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace leeway::cli
