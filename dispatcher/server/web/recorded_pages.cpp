#include "leeway/dispatcher/server/web/recorded_pages.h"

#include "leeway/dispatcher/server/web/metrics.h"
#include "leeway/dispatcher/server/web/page.h"
#include "leeway/dispatcher/wire/log.h"

namespace leeway::web {
namespace {

class RecordedPages final : public Content {
public:
    RecordedPages(std::string json, std::string metrics)
        : json_(std::make_shared<std::string>(std::move(json))), metrics_(std::move(metrics)) {}

    HttpResponse view(const ViewRequest& /*request*/, const std::stop_token& /*stop*/) override {
        return json_response(json_);
    }
    HttpResponse metrics(const std::stop_token& /*stop*/) override { return metrics_response(metrics_); }
    HttpResponse health() override { return text_response(HttpStatus::ok, "ok"); }
    HttpResponse command(const std::string& /*peer*/, const std::string& /*token*/,
                         const std::string& /*line*/) override {
        return text_response(HttpStatus::conflict, "this is no live run, and nothing can change it");
    }
    HttpResponse read_jobs(const ApiCall& /*call*/, const std::stop_token& /*stop*/) override { refuse_jobs(); }
    HttpResponse change_jobs(const ApiCall& /*call*/) override { refuse_jobs(); }
    std::string follow_jobs(JobEventStream& /*stream*/, const std::stop_token& /*stop*/) override { refuse_jobs(); }

private:
    [[noreturn]] static void refuse_jobs() {
        throw ApiError(dispatcher::RefusalCause::not_open, "this is no live run; the API is for 'leeway run --open'");
    }

    std::shared_ptr<const std::string> json_;
    std::string metrics_;
};

std::string wrap_summary(std::string_view summary) {
    return dispatcher::MessageWriter("monte_carlo").json("summary", summary).line();
}

}  // namespace

void serve_recorded_view(RecordedRunView recorded_view, const SiteOptions& options) {
    dispatcher::Transport signals;
    signals.catch_interrupts();
    RecordedPages pages(std::move(recorded_view.json), std::move(recorded_view.metrics));
    const Site site(options, pages);
    dispatcher::log_info("it stays up until Ctrl-C");
    signals.wait(std::nullopt);
}

void serve_monte_carlo(std::string_view summary, const SiteOptions& options) {
    serve_recorded_view({wrap_summary(summary), Metrics().text()}, options);
}

std::string write_monte_carlo_page(std::string_view summary) {
    return write_page(wrap_summary(summary));
}

}  // namespace leeway::web
