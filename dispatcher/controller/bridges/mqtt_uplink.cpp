#include <mosquitto.h>

#include <atomic>
#include <thread>

#include "leeway/dispatcher/controller/bridges/uplink.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"
#include "leeway/support/waiting.h"

namespace leeway::bridges {
namespace {

using Kind = UplinkEvent::Kind;

constexpr int keep_alive_seconds = 10;
constexpr int loop_milliseconds = 100;
// Return codes of MQTT 3.1.1, sections 3.2.2.3 and 3.9.3.
constexpr int identifier_rejected = 2;
constexpr int bad_password = 4;
constexpr int not_authorized = 5;
constexpr int subscription_failed = 0x80;

const char* or_null(const std::string& text) {
    return text.empty() ? nullptr : text.c_str();
}

class MqttUplink : public Uplink {
public:
    MqttUplink(Broker broker, std::vector<std::string> topics, Wake wake)
        : Uplink(std::move(wake)), broker_(std::move(broker)), topics_(std::move(topics)) {
        [[maybe_unused]] static const int once = ::mosquitto_lib_init();
        handle_.reset(::mosquitto_new(or_null(broker_.client_id), true, this));
        if (!handle_) {
            throw EnvironmentError("cannot make an MQTT client");
        }
        ::mosquitto_threaded_set(handle(), true);
        ::mosquitto_int_option(handle(), MOSQ_OPT_TCP_NODELAY, 1);
        require(::mosquitto_username_pw_set(handle(), or_null(broker_.username), or_null(broker_.password)));
        if (broker_.uses_tls) {
            set_up_tls();
        }
        set_callbacks();
        thread_ = std::jthread([this](const std::stop_token& stop) { keep_connected(stop); });
    }

    // Publishes at most once and never retained: a vehicle that restarts would carry out a retained order again.
    void send(const Packet& packet) override {
        if (is_up_) {
            ::mosquitto_publish(handle(), nullptr, packet.topic.c_str(), static_cast<int>(packet.text.size()),
                                packet.text.data(), 0, false);
        }
    }

private:
    mosquitto* handle() const { return handle_.get(); }
    static MqttUplink& self(void* pointer) { return *static_cast<MqttUplink*>(pointer); }

    static void require(int result) {
        if (result != MOSQ_ERR_SUCCESS) {
            throw InputError(std::string("the broker's settings will not do: ") + ::mosquitto_strerror(result));
        }
    }

    void set_up_tls() {
        for (const std::string& path : {broker_.authority, broker_.certificate, broker_.key}) {
            if (!path.empty()) {
                read_file(path);  // The library would not say which file is missing.
            }
        }
        require(::mosquitto_tls_set(handle(), or_null(broker_.authority),
                                    broker_.authority.empty() ? "/etc/ssl/certs" : nullptr,
                                    or_null(broker_.certificate), or_null(broker_.key),
                                    [](char* /*into*/, int /*size*/, int /*flag*/, void* /*self*/) { return 0; }));
    }

    void set_callbacks() {
        ::mosquitto_connect_callback_set(handle(),
                                         [](mosquitto*, void* user, int code) { self(user).on_connect(code); });
        ::mosquitto_subscribe_callback_set(handle(), [](mosquitto*, void* user, int, int count, const int* granted) {
            self(user).on_subscribed(count > 0 && granted[0] != subscription_failed);
        });
        ::mosquitto_message_callback_set(handle(), [](mosquitto*, void* user, const mosquitto_message* message) {
            if (const auto size = static_cast<std::size_t>(message->payloadlen); size > max_mqtt_message_bytes) {
                self(user).notify(Kind::packet, {.topic = message->topic, .dropped_bytes = size});
            } else if (size > 0) {
                self(user).notify(Kind::packet, {message->topic, {static_cast<const char*>(message->payload), size}});
            }
        });
        // The cause of a TLS error is only in the library's log.
        ::mosquitto_log_callback_set(handle(), [](mosquitto*, void* user, int level, const char* text) {
            if (level == MOSQ_LOG_ERR && self(user).cause_.empty()) {
                self(user).cause_ = text;
            }
        });
    }

    void on_connect(int code) {
        if (code != 0) {
            cause_ = ::mosquitto_connack_string(code);
            if (code == identifier_rejected || code == bad_password || code == not_authorized) {
                notify(Kind::refused, {"", cause_});
            }
            return;
        }
        unconfirmed_ = topics_.size();
        for (const std::string& topic : topics_) {
            ::mosquitto_subscribe(handle(), nullptr, topic.c_str(), 1);
        }
    }

    void on_subscribed(bool is_granted) {
        if (!is_granted) {
            notify(Kind::refused, {"", "it does not let this user read the vehicles' topics"});
        } else if (--unconfirmed_ == 0) {
            is_up_ = true;
            notify(Kind::up);
        }
    }

    void keep_connected(const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            cause_.clear();
            int result =
                ::mosquitto_connect(handle(), broker_.address.host.c_str(), broker_.address.port, keep_alive_seconds);
            while (result == MOSQ_ERR_SUCCESS && !stop.stop_requested()) {
                result = ::mosquitto_loop(handle(), loop_milliseconds, 1);
            }
            is_up_ = false;
            if (result == MOSQ_ERR_SUCCESS) {
                ::mosquitto_disconnect(handle());
                ::mosquitto_loop_write(handle(), 1);
                return;
            }
            const std::string cause = cause_.empty() ? ::mosquitto_strerror(result) : cause_;
            // The library has one code for all TLS errors, so only its log tells a certificate that fails verification.
            const bool is_distrusted = cause.find("verif") != std::string::npos;
            notify(is_distrusted ? Kind::refused : Kind::down, {"", cause});
            wait_unless_stopped(stop, Uplink::retry_interval);
        }
    }

    Broker broker_;
    std::vector<std::string> topics_;
    std::unique_ptr<mosquitto, decltype(&::mosquitto_destroy)> handle_{nullptr, &::mosquitto_destroy};
    std::atomic<bool> is_up_ = false;
    std::size_t unconfirmed_ = 0;
    std::string cause_;
    std::jthread thread_;
};

}  // namespace

std::unique_ptr<Uplink> connect_to_broker(const Broker& broker, const std::vector<std::string>& topics,
                                          const Uplink::Wake& wake) {
    return std::make_unique<MqttUplink>(broker, topics, wake);
}

}  // namespace leeway::bridges
