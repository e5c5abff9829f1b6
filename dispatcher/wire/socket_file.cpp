#include "leeway/dispatcher/wire/socket_file.h"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "leeway/support/descriptor.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

using FileStatus = struct stat;

[[noreturn]] void refuse(const std::string& path, std::string_view cause) {
    throw EnvironmentError(fmt::format("cannot listen on unix:{}: {}", printable(path), cause));
}

// Returns the error number, or 0. Does not block, since a listener may be too busy to accept.
int try_connecting(const std::string& path) {
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    path.copy(address.sun_path, sizeof(address.sun_path) - 1);
    const Descriptor probe(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0));
    const auto* target = reinterpret_cast<const sockaddr*>(&address);
    return probe.number() >= 0 && ::connect(probe.number(), target, sizeof(address)) == 0 ? 0 : errno;
}

}  // namespace

void clear_stale_socket_file(const std::string& path) {
    FileStatus file{};
    if (::lstat(path.c_str(), &file) != 0) {
        return;  // If the path is at fault, binding will say how.
    }
    if (!S_ISSOCK(file.st_mode)) {
        refuse(path, "a file that is no socket is in the way");
    }
    const int error = try_connecting(path);
    if (error == 0 || error == EAGAIN || error == EPROTOTYPE) {
        refuse(path, "another process is listening there");
    }
    if (error != ECONNREFUSED) {
        refuse(path, std::generic_category().message(error));
    }
    if (::unlink(path.c_str()) != 0) {
        refuse(path, "a stale socket cannot be removed: " + std::generic_category().message(errno));
    }
}

SocketFile::SocketFile(std::string path) : path_(std::move(path)) {
    if (FileStatus file{}; ::lstat(path_.c_str(), &file) == 0) {
        device_ = file.st_dev;
        inode_ = file.st_ino;
    }
}

SocketFile::~SocketFile() {
    FileStatus file{};
    if (::lstat(path_.c_str(), &file) == 0 && S_ISSOCK(file.st_mode) && file.st_dev == device_ &&
        file.st_ino == inode_) {
        ::unlink(path_.c_str());
    }
}

}  // namespace leeway::dispatcher
