#pragma once

#include <cmath>
#include <span>
#include <vector>

// Points and curves in a layout's plane, in metres.
namespace leeway::layout {

struct Point {
    double x = 0;
    double y = 0;
};

// A NURBS curve. It has `degree + 1` more knots than control points, and they do not descend.
struct Trajectory {
    struct ControlPoint {
        Point position;
        double weight = 1;
    };

    std::size_t degree = 1;
    std::vector<double> knots;
    std::vector<ControlPoint> control_points;
};

inline double distance(Point a, Point b) {
    return std::hypot(a.x - b.x, a.y - b.y);
}
double distance_to_segment(Point point, Point from, Point to);
double distance_to_line(Point point, std::span<const Point> polyline);
double length_of(std::span<const Point> polyline);
// Returns a polyline that follows the curve closely.
std::vector<Point> sample(const Trajectory& curve);

}  // namespace leeway::layout
