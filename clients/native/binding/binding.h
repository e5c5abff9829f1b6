#pragma once

#include <cxxabi.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <unistd.h>

#include <cstdint>
#include <exception>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"

// The module leeway._core, which `_core.pyi` describes. Times come in as millionths, and go out as plan units.
namespace leeway::python {

namespace py = pybind11;

void bind_networks(py::module_& module);
void bind_plans(py::module_& module);
void bind_dispatchers(py::module_& module);
void bind_studies(py::module_& module);

// Returns the result of `work`, which runs without the interpreter's lock. It must touch no Python object.
template <class Work>
auto unlocked(const Work& work) {
    std::optional<std::invoke_result_t<Work>> result;
    std::exception_ptr error;
    PyThreadState* state = PyEval_SaveThread();
    try {
        result.emplace(work());
    } catch (...) {
        error = std::current_exception();
    }
    try {
        PyEval_RestoreThread(state);
    } catch (const abi::__forced_unwind&) {
        // The interpreter is ending. Unwinding would free its objects without the lock, so the thread stays here.
        for (;;) {
            ::pause();
        }
    }
    if (error) {
        std::rethrow_exception(error);
    }
    return std::move(result).value();
}

// Returns the report as JSON, as text, and its samples by column.
py::tuple to_python(const cli::Report& report);

}  // namespace leeway::python
