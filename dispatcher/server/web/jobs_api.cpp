#include "leeway/dispatcher/server/web/jobs_api.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/support/text.h"

namespace leeway::web {
namespace {

using dispatcher::BadLine;
using dispatcher::MessageReader;
using dispatcher::MessageWriter;
using dispatcher::RefusalCause;

constexpr std::size_t default_listed_over = 100;

struct ApiRoute {
    std::string_view method;
    std::string_view path;  // It may have one parameter, in braces.
    ApiCall::Kind kind;
};

// The events are not under /api/jobs, where every name is a job's.
constexpr auto api_routes = std::to_array<ApiRoute>({
    {"GET", "/api/jobs", ApiCall::Kind::list},
    {"POST", "/api/jobs", ApiCall::Kind::add},
    {"GET", "/api/jobs/{job}", ApiCall::Kind::get},
    {"DELETE", "/api/jobs/{job}", ApiCall::Kind::drop},
    {"GET", "/api/events", ApiCall::Kind::follow},
    {"POST", "/api/agents/{agent}/withdraw", ApiCall::Kind::withdraw},
    {"POST", "/api/agents/{agent}/restore", ApiCall::Kind::restore},
    {"POST", "/api/close", ApiCall::Kind::close},
    {"GET", "/api/openapi.json", ApiCall::Kind::describe},
});

// Returns the route's parameter as the path spells it, or "" if it has none. Returns nullopt for another path.
std::optional<std::string_view> match_path(const ApiRoute& route, std::string_view path) {
    const std::size_t open = route.path.find('{');
    if (open == std::string_view::npos) {
        return path == route.path ? std::optional<std::string_view>("") : std::nullopt;
    }
    const std::string_view suffix = route.path.substr(route.path.find('}') + 1);
    if (path.size() <= open + suffix.size() || !path.starts_with(route.path.substr(0, open)) ||
        !path.ends_with(suffix)) {
        return std::nullopt;
    }
    const std::string_view name = path.substr(open, path.size() - open - suffix.size());
    return name.find('/') == std::string_view::npos ? std::optional(name) : std::nullopt;
}

const ApiRoute& find_route(const HttpRequest& request) {
    std::string allowed;
    std::string all;
    for (const ApiRoute& route : api_routes) {
        all += fmt::format("{}{} {}", all.empty() ? "" : ", ", route.method, route.path);
        if (!match_path(route, request.path)) {
            continue;
        }
        if (route.method == (request.method == "HEAD" ? "GET" : request.method)) {
            return route;
        }
        allowed += fmt::format("{}{}", allowed.empty() ? "" : ", ", route.method == "GET" ? "GET, HEAD" : route.method);
    }
    if (allowed.empty()) {
        throw ApiError(HttpStatus::not_found, "unknown_route", "there is no such route; there are " + all);
    }
    ApiError error(HttpStatus::method_not_allowed, "wrong_method", "that takes " + allowed);
    error.allowed_methods = allowed;
    throw ApiError(error);
}

std::string percent_decoded(std::string_view encoded) {
    std::string text;
    for (std::size_t at = 0; at < encoded.size(); ++at) {
        auto byte = static_cast<unsigned char>(encoded[at]);
        if (byte == '%') {
            const std::string digits(encoded.substr(at + 1, 2));
            const char* end = digits.data() + digits.size();
            if (digits.size() < 2 || std::from_chars(digits.data(), end, byte, 16).ptr != end) {
                throw BadLine("in an address, two hexadecimal digits follow each %; a % itself is %25");
            }
            at += 2;
        }
        text += static_cast<char>(byte);
    }
    // The protocol's reader would mend or refuse other bytes, and a name that was mended could be another job's.
    if (MessageReader(MessageWriter().text("text", text).line()).text("text") != text) {
        throw BadLine("a name in an address must be UTF-8");
    }
    return text;
}

// Stops forgery by another site, even in a browser that sends no Origin with a form; its scripts always send one. A
// form has one of three types. Of those only curl's default is taken, and in that type a form would encode a brace.
void require_no_form(const HttpRequest& request) {
    const std::string type = lower_case(trimmed(request.content_type.substr(0, request.content_type.find(';'))));
    const bool is_from_curl = type == "application/x-www-form-urlencoded" && trimmed(request.body).starts_with('{');
    if (!type.empty() && type != "application/json" && !is_from_curl) {
        throw ApiError(HttpStatus::unsupported_media_type, "not_json",
                       "send a JSON object, with the Content-Type application/json");
    }
}

// Whether the name was known just before tells a new job from a repeated one. Both lines are taken in one turn.
void read_added_job(const std::string& body, ApiCall& call) {
    const MessageReader fields(body);
    if (fields.has("type") && fields.word("type") != "add") {
        throw BadLine("'type' must be add, or be left out");
    }
    const dispatcher::AddJob job = dispatcher::read_job(fields);
    MessageWriter add("add");
    add.text("job", job.name).text("objects", job.objects).text("init", job.init).text("goal", job.goal);
    add.text("plan", job.plan).time("due", job.due).integer("priority", job.priority);
    call.name = job.name;
    call.lines = {MessageWriter("jobs").text("job", job.name).line(), add.line()};
}

std::size_t read_listed_over(const HttpRequest& request) {
    const std::string text = request.parameter("over");
    const std::optional<std::size_t> count = text.empty() ? default_listed_over : parse_as<std::size_t>(text);
    if (!count || *count > dispatcher::remembered_jobs) {
        throw BadLine(fmt::format("'over' must be a whole number from 0 to {}", dispatcher::remembered_jobs));
    }
    return *count;
}

void read_arguments(const HttpRequest& request, ApiCall& call) {
    using enum ApiCall::Kind;
    if (call.kind == list) {
        call.listed_over = read_listed_over(request);
    } else if (call.kind == follow) {
        // A browser that reconnects keeps its address, so the header is the newer of the two.
        call.last_event_id =
            request.last_event_id.empty() ? percent_decoded(request.parameter("after")) : request.last_event_id;
    } else if (call.kind == add) {
        read_added_job(request.body, call);
    } else if (call.kind == drop) {
        call.lines = {MessageWriter("drop").text("job", call.name).line()};
    } else if (call.kind == withdraw || call.kind == restore) {
        MessageWriter command(call.kind == withdraw ? "withdraw" : "restore");
        call.lines = {command.text("agent", call.name).flag("confirm", true).line()};
    } else if (call.kind == close) {
        call.lines = {MessageWriter("close").flag("confirm", true).line()};
    }
}

HttpStatus status_for(RefusalCause cause) {
    switch (cause) {
        case RefusalCause::invalid_job:
            return HttpStatus::unprocessable_content;
        case RefusalCause::too_large:
            return HttpStatus::payload_too_large;
        case RefusalCause::too_many_jobs:
            return HttpStatus::too_many_requests;
        case RefusalCause::unknown_job:
        case RefusalCause::unknown_agent:
            return HttpStatus::not_found;
        default:
            return HttpStatus::conflict;
    }
}

[[noreturn]] void pass_on_refusal(const MessageReader& error) {
    const auto& names = dispatcher::refusal_cause_names;
    const auto cause = std::ranges::find(names, error.text_or_empty("cause"));
    if (cause == names.end()) {
        throw BadLine(error.text("message"));
    }
    throw ApiError(static_cast<RefusalCause>(cause - names.begin()), error.text("message"));
}

}  // namespace

ApiError::ApiError(RefusalCause why, const std::string& message) : ApiError(status_for(why), name_of(why), message) {}

HttpResponse ApiError::response() const {
    HttpResponse response = json_response(MessageWriter("error").text("cause", cause).text("message", what()).line());
    response.status = status;
    if (status == HttpStatus::unauthorized) {
        response.headers.emplace_back("WWW-Authenticate", "Bearer");
    } else if (status == HttpStatus::method_not_allowed) {
        response.headers.emplace_back("Allow", allowed_methods);
    } else if (status == HttpStatus::too_many_requests || status == HttpStatus::service_unavailable) {
        response.headers.emplace_back("Retry-After", "1");
    }
    return response;
}

bool is_of_jobs_api(std::string_view path) {
    return path.starts_with("/api/") && path != "/api/view" && path != "/api/command";
}

ApiCall read_api_call(const HttpRequest& request, const dispatcher::Grant* grant) {
    const ApiRoute& route = find_route(request);
    ApiCall call{.kind = route.kind, .peer = request.peer};
    if (route.kind == ApiCall::Kind::describe) {
        return call;
    }
    if (grant == nullptr) {
        throw ApiError(HttpStatus::unauthorized, "wrong_token",
                       request.authorization.empty() ? "this dispatcher demands a token" : "the token is wrong");
    }
    if (route.method != "GET" && grant->role != dispatcher::Role::operate) {
        throw ApiError(HttpStatus::forbidden, "wrong_role", "that takes an operator's token");
    }
    if (request.is_body_too_long) {
        throw ApiError(RefusalCause::too_large,
                       fmt::format("a request's body may have {} KiB", HttpServer::max_body_bytes >> 10U));
    }
    if (route.method == "POST") {
        require_no_form(request);
    }
    call.token = grant->token;
    call.name = percent_decoded(match_path(route, request.path).value_or(""));
    read_arguments(request, call);
    return call;
}

HttpResponse answer_change(const ApiCall& call, std::span<const std::string> answers) {
    std::optional<bool> was_known = call.kind == ApiCall::Kind::add ? std::nullopt : std::optional(true);
    for (const std::string& answer : answers) {
        const MessageReader message(answer);
        const std::string& type = message.text("type");
        if (type == "standby") {
            throw ApiError(HttpStatus::service_unavailable, "standby", message.text("message"));
        }
        // A run that a `close` ends at once says `done`, and not `ok`.
        if (type == "ok" || (type == "done" && call.kind == ApiCall::Kind::close)) {
            return json_response(MessageWriter("ok").line());
        }
        if (type == "done") {
            throw ApiError(RefusalCause::closed, "the run is over");
        }
        if (!was_known && (type == "job" || type == "error")) {
            was_known = type == "job";
        } else if (type == "error") {
            pass_on_refusal(message);
        } else if (type == "job") {
            HttpResponse response = json_response(answer);
            response.status = *was_known ? HttpStatus::ok : HttpStatus::created;
            return response;
        }
    }
    throw ApiError::unavailable("the dispatcher has not answered, and may or may not have taken that; send it again");
}

}  // namespace leeway::web
