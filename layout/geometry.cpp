#include "leeway/layout/geometry.h"

#include <algorithm>
#include <array>
#include <limits>

namespace leeway::layout {
namespace {

// De Boor's algorithm, in homogeneous coordinates. `at` lies between the knots `span` and `span + 1`.
Point point_on(const Trajectory& curve, std::size_t span, double at) {
    const std::size_t first = span - curve.degree;
    std::vector<std::array<double, 3>> points;
    for (const auto& [position, weight] : std::span(curve.control_points).subspan(first, curve.degree + 1)) {
        points.push_back({position.x * weight, position.y * weight, weight});
    }
    for (std::size_t round = 1; round <= curve.degree; ++round) {
        for (std::size_t index = curve.degree; index >= round; --index) {
            const double low = curve.knots[first + index];
            const double share = (at - low) / (curve.knots[span + 1 + index - round] - low);
            std::ranges::transform(points[index - 1], points[index], points[index].begin(),
                                   [&](double a, double b) { return std::lerp(a, b, share); });
        }
    }
    const auto [x, y, weight] = points.back();
    return {x / weight, y / weight};
}

}  // namespace

double distance_to_segment(Point point, Point from, Point to) {
    const double length = distance(from, to);
    const double along = ((point.x - from.x) * (to.x - from.x)) + ((point.y - from.y) * (to.y - from.y));
    const double share = length > 0 ? std::clamp(along / (length * length), 0.0, 1.0) : 0;
    return distance(point, {from.x + (share * (to.x - from.x)), from.y + (share * (to.y - from.y))});
}

double distance_to_line(Point point, std::span<const Point> polyline) {
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t at = 1; at < polyline.size(); ++at) {
        least = std::min(least, distance_to_segment(point, polyline[at - 1], polyline[at]));
    }
    return least;
}

double length_of(std::span<const Point> polyline) {
    double length = 0;
    for (std::size_t at = 1; at < polyline.size(); ++at) {
        length += distance(polyline[at - 1], polyline[at]);
    }
    return length;
}

std::vector<Point> sample(const Trajectory& curve) {
    const int pieces_per_span = curve.degree == 1 ? 1 : 12;
    std::vector<Point> polyline;
    for (std::size_t span = curve.degree; span < curve.control_points.size(); ++span) {
        const double from = curve.knots[span];
        const double to = curve.knots[span + 1];
        for (int piece = polyline.empty() ? 0 : 1; piece <= pieces_per_span && from < to; ++piece) {
            polyline.push_back(point_on(curve, span, std::lerp(from, to, 1.0 * piece / pieces_per_span)));
        }
    }
    return polyline;
}

}  // namespace leeway::layout
