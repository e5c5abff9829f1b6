#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/executive/jobs/job_messages.h"
#include "leeway/dispatcher/server/protocol/access.h"
#include "leeway/dispatcher/server/web/http_server.h"

// The HTTP API of an open run: its routes, and how they map to the protocol. docs/openapi.json describes it.
namespace leeway::web {

// A refusal of a call. `cause` is one of the words that the description lists, and must be a literal.
struct ApiError : std::runtime_error {
    ApiError(HttpStatus code, std::string_view why, const std::string& message)
        : std::runtime_error(message), status(code), cause(why) {}
    ApiError(dispatcher::RefusalCause why, const std::string& message);

    static ApiError unavailable(const std::string& message) {
        return {HttpStatus::service_unavailable, "unavailable", message};
    }

    HttpResponse response() const;

    HttpStatus status;
    std::string_view cause;
    std::string allowed_methods;
};

// A request that has passed the checks of its route, method, role and form.
struct ApiCall {
    enum class Kind : std::uint8_t { describe, list, get, follow, add, drop, withdraw, restore, close };

    Kind kind = Kind::describe;
    std::string peer;
    std::string token;
    std::string name;                // The job or the agent.
    std::vector<std::string> lines;  // For a call that changes the run: the protocol's messages that carry it out.
    std::size_t listed_over = 0;     // For `list`: how many jobs that are over to list.
    std::string last_event_id;       // For `follow`.
};

// Returns whether the path is the API's, and not one of the page's own.
bool is_of_jobs_api(std::string_view path);

// `grant` is null if the token is missing or wrong. Throws ApiError and BadLine.
ApiCall read_api_call(const HttpRequest& request, const dispatcher::Grant* grant);

// Turns the dispatcher's answers to the call's `lines` into a response. Throws ApiError.
HttpResponse answer_change(const ApiCall& call, std::span<const std::string> answers);

}  // namespace leeway::web
