#include <algorithm>
#include <mutex>
#include <stop_token>
#include <vector>

#include "binding.h"
#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/programs/planner.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/plan.h"

namespace leeway::python {
namespace {

// The lines that any thread has logged, until Python takes them.
class PendingLog {
public:
    using Lines = std::vector<std::pair<std::string, std::string>>;

    static void add(std::string_view level, std::string_view message) {
        const std::scoped_lock lock(one().mutex_);
        one().lines_.emplace_back(level, message);
    }
    static Lines take() {
        const std::scoped_lock lock(one().mutex_);
        return std::exchange(one().lines_, {});
    }

private:
    // It is never destroyed, since a thread may still log while the process ends.
    static PendingLog& one() {
        static auto* const log = new PendingLog();
        return *log;
    }

    std::mutex mutex_;
    Lines lines_;
};

void raise_as(const char* type, const std::exception& error, std::string_view cause = "") {
    const py::object message = py::bytes(error.what()).attr("decode")("utf-8", "replace");
    const py::object exception = py::module_::import("leeway.errors").attr("_from_core")(type, message, cause);
    PyErr_SetObject(py::type::handle_of(exception).ptr(), exception.ptr());
}

void translate(std::exception_ptr thrown) {
    try {
        std::rethrow_exception(std::move(thrown));
    } catch (const dispatcher::InvalidPlan& error) {
        raise_as("InvalidPlan", error);
    } catch (const InputError& error) {
        raise_as("InputError", error);
    } catch (const dispatcher::BadLine& error) {
        raise_as("InputError", error);
    } catch (const cli::NoPlan& error) {
        raise_as("NoPlan", error, error.cause.empty() && error.is_timed_out ? "out_of_time" : error.cause);
    } catch (const EnvironmentError& error) {
        raise_as("EnvironmentFault", error);
    }
}

cli::Settings read_settings(const std::vector<SourceText>& configurations, const std::stop_source& stop) {
    return unlocked([&] {
        cli::Settings settings;
        for (const SourceText& configuration : configurations) {
            settings = cli::read_configuration(configuration, std::move(settings));
        }
        if (settings.is_probabilistic.value_or(false)) {
            cli::read_recorded_samples(settings.world);
        }
        settings.stop = stop.get_token();
        return settings;
    });
}

}  // namespace

py::tuple to_python(const cli::Report& report) {
    const py::dict columns;
    for (const cli::Column& column : report.samples) {
        columns[py::str(column.name)] = py::cast(column.values);
    }
    return py::make_tuple(py::bytes(report.render(true)), py::bytes(report.render(false)), columns);
}

}  // namespace leeway::python

PYBIND11_MODULE(_core, module) {
    using namespace leeway;
    using namespace leeway::python;
    cli::redirect_log(PendingLog::add);
    py::register_local_exception_translator(translate);
    module.def("take_log", PendingLog::take);

    py::class_<std::stop_source>(module, "Stop", py::module_local())
        .def(py::init())
        .def("request", [](std::stop_source& stop) { stop.request_stop(); })
        .def("is_requested", [](const std::stop_source& stop) { return stop.stop_requested(); });
    py::class_<SourceText>(module, "Source")
        .def(py::init<std::string, std::string>())
        .def_static("read", [](const std::string& path) { return unlocked([&] { return SourceText::read(path); }); })
        .def_property_readonly("name", [](const SourceText& source) { return py::bytes(source.name()); })
        .def_property_readonly("text", &SourceText::text);
    py::class_<cli::Settings>(module, "Settings").def(py::init(&read_settings));

    bind_networks(module);
    bind_plans(module);
    bind_dispatchers(module);
    bind_studies(module);
}
