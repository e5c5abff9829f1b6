#include "leeway/dispatcher/server/service/run_store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <cerrno>
#include <filesystem>

#include "leeway/support/descriptor.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"

namespace leeway::dispatcher {
namespace {

namespace fs = std::filesystem;

constexpr const char* run_index_name = "service.json";

bool path_exists(const std::string& path) {
    std::error_code error;
    const bool exists = fs::exists(path, error);
    if (error) {
        throw EnvironmentError(fmt::format("{}: cannot be looked at: {}", path, error.message()));
    }
    return exists;
}

class Folder final : public RunStore {
public:
    explicit Folder(std::string folder) : folder_(std::move(folder)) {
        std::error_code error;
        fs::create_directories(folder_, error);
        lock_.reset(::open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
        if (lock_.number() < 0) {
            throw InputError(fmt::format("{}: cannot be the service's folder: {}", folder_,
                                         error ? error.message() : std::generic_category().message(errno)));
        }
        if (::flock(lock_.number(), LOCK_EX | LOCK_NB) != 0) {
            throw EnvironmentError(folder_ + ": another service is using this folder");
        }
    }

    std::string name() const override { return folder_; }

    std::optional<SourceText> read_run_index() override {
        if (path_exists(run_index_path())) {
            return SourceText::read(run_index_path());
        }
        if (has_trace(1)) {
            throw InputError(
                fmt::format("{}: is missing, although the folder has traces; bring it back, or take another folder",
                            run_index_path()));
        }
        return std::nullopt;
    }

    void write_run_index(const std::string& text) override {
        const std::string draft = run_index_path() + ".new";
        try {
            write_file(draft, text);
        } catch (const InputError& error) {
            throw EnvironmentError(error.what());
        }
        const Descriptor file(::open(draft.c_str(), O_RDONLY | O_CLOEXEC));
        if (file.number() < 0 || ::fsync(file.number()) != 0 ||
            ::rename(draft.c_str(), run_index_path().c_str()) != 0 || ::fsync(lock_.number()) != 0) {
            throw EnvironmentError(
                fmt::format("{}: cannot be written: {}", run_index_path(), std::generic_category().message(errno)));
        }
    }

    std::string trace_name(RunNumber number) const override { return fmt::format("{}/{}.trace", folder_, number); }
    bool has_trace(RunNumber number) override { return path_exists(trace_name(number)); }

    std::unique_ptr<trace::Storage> create_trace(RunNumber number) override {
        return trace::create_live_trace(trace_name(number));
    }
    std::unique_ptr<trace::Storage> resume_trace(RunNumber number) override {
        return trace::open_to_resume(trace_name(number));
    }

    void discard_trace(RunNumber number) override {
        std::error_code ignored;
        fs::remove(trace_name(number), ignored);
    }

private:
    std::string run_index_path() const { return folder_ + "/" + run_index_name; }

    std::string folder_;
    Descriptor lock_;
};

}  // namespace

std::unique_ptr<RunStore> open_folder(const std::string& folder) {
    return std::make_unique<Folder>(folder);
}

std::optional<std::string> folder_that_keeps(const std::string& trace) {
    std::error_code error;
    const fs::path path = fs::canonical(trace, error);
    const bool is_named_so = !error && path.extension() == ".trace" &&
                             path.stem().string().find_first_not_of("0123456789") == std::string::npos;
    if (is_named_so && path_exists(path.parent_path() / run_index_name)) {
        return path.parent_path();
    }
    return std::nullopt;
}

}  // namespace leeway::dispatcher
