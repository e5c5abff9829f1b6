#include "leeway/dispatcher/server/web/site.h"

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/web/page.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::web {
namespace {

using dispatcher::Role;

constexpr std::size_t max_command_bytes = 16'384;

// Returns a Host header, such as "example.org:80" or "[::1]:80", without the port or the brackets.
std::string name_in(const std::string& host) {
    return host.starts_with('[') ? host.substr(1, host.find(']') - 1) : host.substr(0, host.find(':'));
}

std::string token_in(const HttpRequest& request) {
    constexpr std::string_view scheme = "bearer ";
    return lower_case(request.authorization).starts_with(scheme) ? request.authorization.substr(scheme.size()) : "";
}

std::optional<std::size_t> count_parameter(const HttpRequest& request, const std::string& name) {
    const std::string text = request.parameter(name);
    const std::optional<std::size_t> count = parse_as<std::size_t>(text);
    if (!text.empty() && !count) {
        throw dispatcher::BadLine(fmt::format("'{}' must be a whole number", name));
    }
    return count;
}

HttpResponse with_header(HttpResponse response, std::string_view name, std::string value) {
    response.headers.emplace_back(name, std::move(value));
    return response;
}

std::optional<HttpResponse> check_method(const HttpRequest& request) {
    const bool is_command = request.path == "/api/command";
    if (is_command ? request.method == "POST" : request.method == "GET" || request.method == "HEAD") {
        return std::nullopt;
    }
    const std::string allowed = is_command ? "POST" : "GET, HEAD";
    return with_header(text_response(HttpStatus::method_not_allowed, "that takes " + allowed), "Allow", allowed);
}

// Checks a command's role and type. No form on another site can send JSON, so this stops forgery even with no Origin.
std::optional<HttpResponse> check_command(const HttpRequest& request, Role role) {
    if (role != Role::operate) {
        return text_response(HttpStatus::forbidden, "that takes an operator's token");
    }
    if (!lower_case(request.content_type).starts_with("application/json")) {
        return text_response(HttpStatus::unsupported_media_type, "a command's Content-Type is application/json");
    }
    return std::nullopt;
}

template <class Answer>
JobQueue::Job job_for(const HttpServer::Reply& reply, Answer answer) {
    return [reply, answer = std::move(answer)](const std::stop_token& stop) {
        try {
            reply(answer(stop));
        } catch (const dispatcher::BadLine& fault) {
            reply(text_response(HttpStatus::bad_request, fault.what()));
        } catch (const std::exception& error) {
            reply(text_response(HttpStatus::internal_server_error, error.what()));
        }
    };
}

// Calls `work`, and answers whatever it throws as the API does.
template <class Work>
void with_api_errors(const HttpServer::Reply& reply, const Work& work) {
    try {
        work();
    } catch (const ApiError& error) {
        reply(error.response());
    } catch (const dispatcher::BadLine& fault) {
        reply(ApiError(HttpStatus::bad_request, "bad_request", fault.what()).response());
    } catch (const std::exception& error) {  // Most likely the trace cannot be read.
        reply(ApiError::unavailable(error.what()).response());
    }
}

template <class Answer>
JobQueue::Job api_job_for(const HttpServer::Reply& reply, Answer answer) {
    return [reply, answer = std::move(answer)](const std::stop_token& stop) {
        with_api_errors(reply, [&] { reply(answer(stop)); });
    };
}

dispatcher::Address require_tcp(const dispatcher::Address& address) {
    if (address.is_unix()) {
        throw InputError("the page needs HOST:PORT, such as 127.0.0.1:7401, not " + printable(address.text()));
    }
    return address;
}

}  // namespace

Site::Site(SiteOptions options, Content& content)
    : options_(std::move(options)),
      content_(content),
      page_{HttpStatus::ok,
            "text/html; charset=utf-8",
            std::make_shared<std::string>(write_page("null")),
            {{"Content-Security-Policy", served_policy()}}},
      server_(make_http_server(require_tcp(options_.address), options_.port.tls)) {
    if (!server_->is_local()) {
        dispatcher::check_exposure(options_.address, options_.port);
    }
    options_.hosts.insert(options_.hosts.end(), {"localhost", lower_case(options_.address.host)});
    views_.add([](const std::stop_token& /*stop*/) {
        constexpr int niceness = 10;
        ::setpriority(PRIO_PROCESS, static_cast<id_t>(::gettid()), niceness);  // On Linux, only for this thread.
    });
    address_ = server_->start(
        [this](HttpRequest request, const HttpServer::Reply& reply) { route(std::move(request), reply); });
    dispatcher::log_info(fmt::format("the page is at {}://{}/", options_.port.tls ? "https" : "http", address_.text()));
}

// Rejects requests from other sites' scripts. These have a foreign Origin, or a foreign Host name (DNS rebinding).
std::optional<ApiError> Site::check_host_and_origin(const HttpRequest& request) const {
    const std::string host = lower_case(request.host);
    if (const std::string name = name_in(host); !is_ip_address(name) && std::ranges::count(options_.hosts, name) == 0) {
        return ApiError(HttpStatus::misdirected_request, "wrong_host",
                        "this page does not go by that Host; --web-host gives it another name");
    }
    if (const std::string origin = lower_case(request.origin.value_or(""));
        request.origin && origin != "https://" + host && (options_.port.tls || origin != "http://" + host)) {
        return ApiError(HttpStatus::forbidden, "wrong_origin", "a request from another Origin is refused");
    }
    return std::nullopt;
}

void Site::route(HttpRequest request, const HttpServer::Reply& reply) {
    const std::string path = request.path;
    const std::string token = token_in(request);
    const dispatcher::Grant* grant = options_.port.admission.access.find_grant(token);
    if (const std::optional<ApiError> refusal = check_host_and_origin(request)) {
        reply(is_of_jobs_api(path) ? refusal->response() : text_response(refusal->status, refusal->what()));
    } else if (is_of_jobs_api(path)) {
        with_api_errors(reply, [&] { route_api(request, grant, reply); });
    } else if (request.is_body_too_long || request.body.size() > max_command_bytes) {
        reply(text_response(HttpStatus::payload_too_large, "the request is too long"));
    } else if (const std::optional<HttpResponse> wrong_method = check_method(request)) {
        reply(*wrong_method);
    } else if (path == "/") {
        reply(page_);  // No token is needed: the page has no run data, and must be able to ask for the token.
    } else if (path == "/healthz") {
        checks_.add(job_for(reply, [this](const std::stop_token& /*stop*/) { return content_.health(); }));
    } else if (path != "/metrics" && path != "/api/view" && path != "/api/command") {
        reply(text_response(HttpStatus::not_found,
                            "there is no such page; there are /, /metrics, /healthz and /api/jobs"));
    } else if (grant == nullptr) {
        reply(with_header(text_response(HttpStatus::unauthorized,
                                        token.empty() ? "this dispatcher demands a token" : "the token is wrong"),
                          "WWW-Authenticate", "Bearer"));
    } else if (path == "/metrics") {
        views_.add(job_for(reply, [this](const std::stop_token& stop) { return content_.metrics(stop); }));
    } else if (path == "/api/view") {
        views_.add(job_for(reply, [this, grant, request = std::move(request)](const std::stop_token& stop) {
            return content_.view(
                {request.parameter("viewer"), count_parameter(request, "run"), request.parameter("epoch"),
                 count_parameter(request, "known").value_or(0), grant->role == Role::operate},
                stop);
        }));
    } else if (const std::optional<HttpResponse> objection = check_command(request, grant->role)) {
        reply(*objection);
    } else {
        commands_.add(job_for(reply, [this, grant, request = std::move(request)](const std::stop_token& /*stop*/) {
            return content_.command(request.peer, grant->token, request.body);
        }));
    }
}

void Site::route_api(const HttpRequest& request, const dispatcher::Grant* grant, const HttpServer::Reply& reply) {
    const ApiCall call = read_api_call(request, grant);
    if (call.kind == ApiCall::Kind::describe) {
        reply(json_response(std::make_shared<std::string>(api_description())));
    } else if (call.kind == ApiCall::Kind::follow) {
        begin_stream(call, reply);
    } else if (call.lines.empty()) {
        views_.add(
            api_job_for(reply, [this, call](const std::stop_token& stop) { return content_.read_jobs(call, stop); }));
    } else {
        changes_.add(
            api_job_for(reply, [this, call](const std::stop_token& /*stop*/) { return content_.change_jobs(call); }));
    }
}

void Site::begin_stream(const ApiCall& call, const HttpServer::Reply& reply) {
    std::erase_if(streams_, [](const std::weak_ptr<JobEventStream>& each) { return each.expired(); });
    if (streams_.size() >= max_streams) {
        throw ApiError(HttpStatus::too_many_requests, "too_many_streams",
                       fmt::format("{} clients follow the events already, which is the limit", max_streams));
    }
    const auto stream = std::make_shared<JobEventStream>(call.last_event_id);
    streams_.push_back(stream);
    write_piece(stream, reply);
}

void Site::write_piece(const std::shared_ptr<JobEventStream>& stream, const HttpServer::Reply& reply) {
    views_.add(api_job_for(reply, [this, stream](const std::stop_token& stop) {
        HttpResponse piece{HttpStatus::ok, "text/event-stream",
                           std::make_shared<std::string>(content_.follow_jobs(*stream, stop))};
        if (!stream->has_ended()) {
            piece.ask_for_more = [this, stream](const HttpServer::Reply& next) { write_piece(stream, next); };
        }
        return piece;
    }));
}

}  // namespace leeway::web
