#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <optional>
#include <utility>

#include "leeway/dispatcher/server/protocol/live_forecast.h"
#include "leeway/dispatcher/wire/link.h"
#include "leeway/support/background_worker.h"

namespace leeway::dispatcher {

// Keeps a live run's forecast fresh on a thread of its own, which rests between two forecasts.
class ForecastWorker {
public:
    // `wake` is called on that thread when a forecast is ready.
    explicit ForecastWorker(std::function<void()> wake) : worker_(std::move(wake)) {}

    void start(LiveForecaster forecaster) {
        forecaster_ = std::move(forecaster);
        due_ = WallTime();
    }
    void stop() { due_.reset(); }
    std::optional<WallTime> next_wake() const { return due_; }

    void begin_if_due(WallTime now, stn::Time plan_time) {
        if (due_ && *due_ <= now) {
            due_.reset();
            begun_ = now;
            worker_.begin(std::bind_front(std::ref(forecaster_), plan_time));
        }
    }

    std::optional<LiveForecast> take_result(WallTime now) {
        constexpr WallTime least_rest = std::chrono::milliseconds(250);
        constexpr int rest_for_work = 3;
        std::optional<LiveForecast> result = begun_ ? worker_.take_result() : std::nullopt;
        if (result) {
            due_ = now + std::max(least_rest, rest_for_work * (now - *begun_));
            begun_.reset();
        }
        return result;
    }

private:
    LiveForecaster forecaster_;
    std::optional<WallTime> due_;
    std::optional<WallTime> begun_;
    BackgroundWorker<LiveForecast> worker_;  // Last, so that its thread ends before the forecaster does.
};

}  // namespace leeway::dispatcher
