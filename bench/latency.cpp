// latency_bench PORT ROBOTS SAMPLES [FILE]
// Acts as the only controller of the run at PORT, and measures the time from each `finished` to the `dispatch` that it
// releases. Alternates these samples with a baseline: a bare Asio line echo, which also appends each line to FILE and
// syncs, if FILE is given. Prints both latencies as JSON.

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>  // Boost 1.74 needs it before Asio.
#include <vector>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/write.hpp>

#include "leeway/support/descriptor.h"

namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using Clock = std::chrono::steady_clock;

class Echo {
public:
    Echo(tcp::socket socket, const char* path)
        : file_(path != nullptr ? ::open(path, O_WRONLY | O_CREAT | O_APPEND, 0666) : -1), socket_(std::move(socket)) {
        if (path != nullptr && file_.number() < 0) {
            throw std::runtime_error(fmt::format("cannot write {}", path));
        }
        socket_.set_option(tcp::no_delay(true));
    }

    void read() {
        asio::async_read_until(
            socket_, asio::dynamic_buffer(input_), '\n', [this](boost::system::error_code error, std::size_t size) {
                if (error || (file_.number() >= 0 &&
                              (::write(file_.number(), input_.data(), size) < 0 || ::fdatasync(file_.number()) != 0))) {
                    socket_.close();
                    return;
                }
                asio::write(socket_, asio::buffer(input_, size));
                input_.erase(0, size);
                read();
            });
    }

private:
    leeway::Descriptor file_;
    tcp::socket socket_;
    std::string input_;
};

class Peer {
public:
    explicit Peer(std::uint16_t port) {
        socket_.connect({asio::ip::address_v4::loopback(), port});
        socket_.set_option(tcp::no_delay(true));
    }

    void say(const std::string& line) { asio::write(socket_, asio::buffer(line)); }

    // Waits for the next message of the given type, and returns its id.
    long await(std::string_view type) {
        constexpr std::string_view key = R"("id":)";
        for (;;) {
            const std::size_t size = asio::read_until(socket_, asio::dynamic_buffer(input_), '\n');
            const bool is_wanted = input_.find(type) < size;
            const long id = is_wanted ? std::strtol(&input_.at(input_.find(key) + key.size()), nullptr, 10) : 0;
            input_.erase(0, size);
            if (is_wanted) {
                return id;
            }
        }
    }

    long time_answer(const std::string& line, std::string_view type) {
        const Clock::time_point began = Clock::now();
        say(line);
        const long id = await(type);
        microseconds_.push_back(std::chrono::duration<double, std::micro>(Clock::now() - began).count());
        return id;
    }

    std::string summary() {
        std::ranges::sort(microseconds_);
        return fmt::format(R"({{"p50": {}, "p99": {}}})", microseconds_.at(microseconds_.size() / 2),
                           microseconds_.at(microseconds_.size() * 99 / 100));
    }

private:
    asio::io_context context_;
    tcp::socket socket_{context_};
    std::string input_;
    std::vector<double> microseconds_;
};

// Starts the echo server in a separate process, like the dispatcher, and returns its port. It exits on disconnection.
std::uint16_t start_echo(const char* path) {
    asio::io_context context(1);
    tcp::acceptor acceptor(context, {asio::ip::address_v4::loopback(), 0});
    context.notify_fork(asio::io_context::fork_prepare);
    if (::fork() == 0) {
        context.notify_fork(asio::io_context::fork_child);
        Echo echo(acceptor.accept(), path);
        echo.read();
        context.run();
        std::_Exit(0);
    }
    context.notify_fork(asio::io_context::fork_parent);
    return acceptor.local_endpoint().port();
}

void measure(std::uint16_t port, std::size_t robots, int samples, const char* path) {
    Peer bare(start_echo(path));
    Peer leeway(port);
    leeway.say(R"({"type":"hello","protocol":1,"name":"bench"})"
               "\n");
    std::deque<long> running;
    while (running.size() < robots) {
        running.push_back(leeway.await("dispatch"));
    }
    for (int sample = 0; sample < samples; ++sample, running.pop_front()) {
        const std::string line = fmt::format(R"({{"type":"finished","id":{}}})"
                                             "\n",
                                             running.front());
        // Pause, so that one server's work after its answer does not slow the other server's sample.
        constexpr std::chrono::microseconds rest(100);
        std::this_thread::sleep_for(rest);
        running.push_back(leeway.time_answer(line, "dispatch"));
        std::this_thread::sleep_for(rest);
        bare.time_answer(line, "finished");
    }
    fmt::print(R"({{"leeway": {}, "echo": {}}})"
               "\n",
               leeway.summary(), bare.summary());
}

}  // namespace

int main(int argc, char** argv) {
    try {
        if (argc < 4) {
            throw std::runtime_error("usage: latency_bench PORT ROBOTS SAMPLES [FILE]\n");
        }
        measure(static_cast<std::uint16_t>(std::stoi(argv[1])), std::stoul(argv[2]), std::stoi(argv[3]),
                argc > 4 ? argv[4] : nullptr);
        return 0;
    } catch (const std::exception& error) {
        std::fputs(error.what(), stderr);
        return 2;
    }
}
