#pragma once

#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/sockets/port.h"
#include "leeway/dispatcher/server/web/http_server.h"
#include "leeway/dispatcher/server/web/job_events.h"
#include "leeway/dispatcher/server/web/jobs_api.h"
#include "leeway/support/background_worker.h"

namespace leeway::web {

struct SiteOptions {
    dispatcher::Address address;
    std::vector<std::string> hosts;  // Accepted host names in lower case, besides `address`, localhost and any IP.
    dispatcher::PortOptions port;    // For the tokens and TLS.
};

struct ViewRequest {
    std::string viewer;              // An id that the page has chosen for itself.
    std::optional<std::size_t> run;  // The number of a service's run.
    std::string epoch;               // The id of the entry log that the page has.
    std::size_t known_entries = 0;
    bool may_command = false;
};

// The content of a site. `health`, `command` and `change_jobs` each have their own thread, so that nothing delays a
// command. The other methods share one. All may throw.
class Content {
public:
    virtual ~Content() = default;

    virtual HttpResponse view(const ViewRequest& request, const std::stop_token& stop) = 0;
    virtual HttpResponse metrics(const std::stop_token& stop) = 0;
    virtual HttpResponse health() = 0;
    // Carries out `line`, an operator's command in the protocol's format.
    virtual HttpResponse command(const std::string& peer, const std::string& token, const std::string& line) = 0;

    // The API for jobs. These three methods refuse a call with ApiError.
    virtual HttpResponse read_jobs(const ApiCall& call, const std::stop_token& stop) = 0;
    virtual HttpResponse change_jobs(const ApiCall& call) = 0;
    // Returns the stream's next piece.
    virtual std::string follow_jobs(JobEventStream& stream, const std::stop_token& stop) = 0;
};

// Serves the page and the content to authorized clients, until it is destroyed.
class Site {
public:
    // Streams of events may take half of the connections.
    static constexpr std::size_t max_streams = HttpServer::max_connections / 2;

    // Logs the URL. Throws InputError if the address would be unsafe, and EnvironmentError.
    Site(SiteOptions options, Content& content);
    ~Site() { server_->stop(); }

    // Returns the address with its real port.
    const dispatcher::Address& address() const { return address_; }

private:
    void route(HttpRequest request, const HttpServer::Reply& reply);
    void route_api(const HttpRequest& request, const dispatcher::Grant* grant, const HttpServer::Reply& reply);
    void begin_stream(const ApiCall& call, const HttpServer::Reply& reply);
    void write_piece(const std::shared_ptr<JobEventStream>& stream, const HttpServer::Reply& reply);
    std::optional<ApiError> check_host_and_origin(const HttpRequest& request) const;

    SiteOptions options_;
    Content& content_;
    HttpResponse page_;
    std::vector<std::weak_ptr<JobEventStream>> streams_;
    std::unique_ptr<HttpServer> server_;
    JobQueue views_;  // Its thread has a low priority, so that it delays no release.
    JobQueue commands_;
    JobQueue changes_;
    JobQueue checks_;
    dispatcher::Address address_;
};

}  // namespace leeway::web
