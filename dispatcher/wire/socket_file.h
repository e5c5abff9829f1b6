#pragma once

#include <sys/types.h>

#include <string>

namespace leeway::dispatcher {

// Removes a socket file on which nobody listens. Throws EnvironmentError if anything else is at the path.
void clear_stale_socket_file(const std::string& path);

// Owns the file of a Unix socket that was just bound. The destructor removes it, unless another file has replaced it.
class SocketFile {
public:
    explicit SocketFile(std::string path);
    ~SocketFile();
    SocketFile(const SocketFile&) = delete;
    SocketFile& operator=(const SocketFile&) = delete;

private:
    std::string path_;
    dev_t device_ = 0;
    ino_t inode_ = 0;
};

}  // namespace leeway::dispatcher
