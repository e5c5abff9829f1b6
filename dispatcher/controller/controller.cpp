#include "leeway/dispatcher/controller/controller.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <list>
#include <map>
#include <mutex>
#include <thread>

#include "leeway/dispatcher/controller/connection_manager.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/dispatcher/wire/protocol_constants.h"
#include "leeway/support/text.h"
#include "leeway/support/waiting.h"

namespace leeway::controller {
namespace {

dispatcher::ConnectionOptions connection_options_of(const Options& options) {
    dispatcher::ConnectionOptions connection_options{dispatcher::default_address(), options.token};
    if (!options.addresses.empty()) {
        connection_options.address = dispatcher::parse_address(options.addresses.front());
        std::transform(options.addresses.begin() + 1, options.addresses.end(),
                       std::back_inserter(connection_options.standbys), dispatcher::parse_address);
    }
    if (options.tls_ca) {
        connection_options.tls = {.authority = *options.tls_ca};
    }
    return connection_options;
}

WallTime age_from(const std::string& subject, double seconds) {
    if (std::isnan(seconds) || seconds < 0 || seconds > static_cast<double>(dispatcher::max_news_age.count())) {
        throw InputError(fmt::format("the age of {} must be from 0 to {} seconds, not {}", subject,
                                     dispatcher::max_news_age.count(), seconds));
    }
    return dispatcher::wall_span(seconds);
}

}  // namespace

void Action::sleep(double wall_seconds) const {
    if (!wait_unless_stopped(stop, dispatcher::wall_span(wall_seconds))) {
        throw Cancelled();
    }
}

// Only the thread in `run` uses the client. Other threads post callbacks to it.
class Controller::Impl {
public:
    using Callback = std::function<void(Client&)>;

    explicit Impl(const Options& options)
        : options_(options), connections_(connection_options_of(options_), options_.patience_seconds) {}

    void on(const std::string& action, Handler handler) { handlers_[lower_case(action)] = std::move(handler); }

    void post(Callback callback) {
        const std::scoped_lock lock(mutex_);
        callbacks_.push_back(std::move(callback));
        connections_.wake();
    }

    Summary run(const std::stop_token& stop) {
        Identity identity{options_.name, options_.agents, options_.actions, options_.token};
        if (!identity.actions && !handlers_.contains("*")) {
            identity.actions.emplace();
            std::ranges::for_each(handlers_, [&](const auto& entry) { identity.actions->push_back(entry.first); });
        }
        Client& client = client_.emplace(std::move(identity));
        connections_.add(client);
        if (options_.catches_interrupts) {
            connections_.catch_interrupts();
        }
        const std::stop_callback wake_on_stop(stop, [this] { connections_.wake(); });
        run_callbacks();  // The first hello must include the news so far.
        while (!connections_.is_over() && !stop.stop_requested()) {
            connections_.wait(std::nullopt);
            for (const Call& call : client.take_calls()) {
                std::visit([this](const auto& each) { this->take(each); }, call);
            }
            run_callbacks();
        }
        std::ranges::for_each(workers_, [](Worker& worker) { worker.thread.request_stop(); });
        std::ranges::for_each(workers_, [](Worker& worker) { worker.thread.join(); });
        run_callbacks();
        return connections_.close();
    }

private:
    struct Worker {
        std::optional<WireId> id;  // Reset when another dispatcher replaces the one that sent the action.
        std::jthread thread;
        // A token that expires with the worker, since a copy of `progress` may outlive its handler.
        std::shared_ptr<bool> alive = std::make_shared<bool>();
    };
    using WorkerIterator = std::list<Worker>::iterator;

    void run_callbacks() {
        std::unique_lock lock(mutex_);
        const std::vector<Callback> callbacks = std::exchange(callbacks_, {});
        lock.unlock();
        std::ranges::for_each(callbacks, [this](const Callback& callback) { callback(*client_); });
    }

    void take(const Assignment& assignment) {
        const auto handler = handlers_.find(handlers_.contains(assignment.action) ? assignment.action : "*");
        if (handler == handlers_.end()) {
            client_->fail(assignment.id, "this controller has no handler for it");
            return;
        }
        const auto worker = workers_.insert(workers_.end(), {assignment.id});
        Action action{.id = assignment.id,
                      .name = assignment.action,
                      .args = assignment.args,
                      .duration = assignment.duration,
                      .latest_end = assignment.latest_end,
                      .seconds = assignment.duration.units() / client_->speed(),
                      .job = assignment.job};
        action.progress = [this, worker, alive = std::weak_ptr(worker->alive)](double remaining) {
            post([worker, alive, time = Time::from_units(remaining)](Client& client) {
                if (!alive.expired() && worker->id && time) {
                    client.estimate(*worker->id, *time);
                }
            });
        };
        try {
            worker->thread = std::jthread(
                [this, worker, handler, action, text = assignment.text()](const std::stop_token& stop) mutable {
                    action.stop = stop;
                    perform(handler->second, action, text, worker);
                });
        } catch (const std::system_error& fault) {
            workers_.erase(worker);
            client_->fail(assignment.id, std::string("no thread could be started for it: ") + fault.what());
            return;
        }
        client_->start(assignment.id);
    }

    void take(const CancelRequest& cancel_request) {
        const auto worker = std::ranges::find(workers_, std::optional(cancel_request.id), &Worker::id);
        if (worker != workers_.end()) {
            worker->thread.request_stop();
        }
    }

    // The controller asks for no pauses, and takes no action early.
    template <class Other>
    void take(const Other& /*call*/) {}

    void take(const Greeting& greeting) {
        for (Worker& worker : workers_) {
            worker.id = greeting.voids_ids ? std::nullopt : worker.id;
        }
    }

    void perform(const Handler& handler, Action& action, const std::string& text, WorkerIterator worker) {
        const auto readings = std::make_shared<std::map<std::string, double>>();
        action.final_reading = [readings](const std::string& fluent, double value) { (*readings)[fluent] = value; };
        dispatcher::log_info(fmt::format("started {} as id {}", text, action.id));
        Client::Phase ending = Client::Phase::failed;
        std::string failure;
        try {
            handler(action);
            dispatcher::log_info("finished " + text);
            ending = Client::Phase::finished;
        } catch (const Cancelled&) {
            ending = Client::Phase::cancelled;
            dispatcher::log_info("stopped " + text);
        } catch (const std::exception& error) {
            failure = error.what();
        } catch (...) {
            failure = "its handler threw something that is no exception";
        }
        if (ending == Client::Phase::failed) {
            dispatcher::log_warning(fmt::format("{} failed: {}", text, failure));
        }
        post([=, this, readings = *readings, ended_at = ConnectionManager::now()](Client& client) {
            if (worker->id) {
                client.report(*worker->id, ending, failure);
            }
            for (const auto& [fluent, value] : readings) {
                client.report_reading(ended_at, fluent, value);
            }
            workers_.erase(worker);
        });
    }

    Options options_;
    std::map<std::string, Handler> handlers_;
    std::optional<Client> client_;
    ConnectionManager connections_;
    std::mutex mutex_;
    std::vector<Callback> callbacks_;
    std::list<Worker> workers_;  // Declared last, so that the threads end first.
};

Controller::Controller(const Options& options) : impl_(std::make_unique<Impl>(options)) {}

Controller::~Controller() = default;

void Controller::on(const std::string& action, Handler handler) {
    impl_->on(action, std::move(handler));
}

void Controller::report_reading(const std::string& fluent, double value) {
    report_past_reading(fluent, value, 0);
}

void Controller::report_fact(const std::string& fact, bool value) {
    report_past_fact(fact, value, 0);
}

void Controller::report_past_reading(const std::string& fluent, double value, double age_seconds) {
    impl_->post([fluent, value, now = ConnectionManager::now(), age = age_from(fluent, age_seconds)](Client& client) {
        client.report_reading(now, fluent, value, age);
    });
}

void Controller::report_past_fact(const std::string& fact, bool value, double age_seconds) {
    impl_->post([fact, value, now = ConnectionManager::now(), age = age_from(fact, age_seconds)](Client& client) {
        client.report_fact(now, fact, value, age);
    });
}

Summary Controller::run(const std::stop_token& stop) {
    return impl_->run(stop);
}

}  // namespace leeway::controller
