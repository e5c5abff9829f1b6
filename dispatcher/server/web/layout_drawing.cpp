#include "leeway/dispatcher/server/web/layout_drawing.h"

#include <cmath>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/layout/layout.h"
#include "leeway/support/json_document.h"

namespace leeway::web {
namespace {

// Rounds to millimetres, since each part of a trace repeats the drawing.
dispatcher::JsonList& add_point(dispatcher::JsonList& list, layout::Point point) {
    return list.number(std::round(point.x * 1000) / 1000).number(std::round(point.y * 1000) / 1000);
}

std::string write_drawn_nodes(const layout::Layout& layout) {
    dispatcher::JsonList nodes;
    for (const layout::Node& node : layout.nodes) {
        dispatcher::JsonList item;
        nodes.json(add_point(item.text(node.place), node.position).text(node.map).text(node.id).line());
    }
    return nodes.line();
}

// Writes an edge once for each course that some type of vehicle takes on it.
std::string write_drawn_edges(const layout::Layout& layout) {
    dispatcher::JsonList edges;
    for (const layout::Edge& edge : layout.edges) {
        std::set<std::string> written;
        for (const auto& [type, use] : edge.uses) {
            dispatcher::JsonList item;
            item.id(edge.from).id(edge.to);
            for (std::size_t at = 1; at + 1 < use.course.size(); ++at) {
                add_point(item, use.course[at]);
            }
            if (written.insert(item.line()).second) {
                edges.json(item.line());
            }
        }
    }
    return edges.line();
}

std::string write_drawn_stations(const layout::Layout& layout) {
    dispatcher::JsonList stations;
    for (const layout::Station& station : layout.stations) {
        dispatcher::JsonList nodes;
        for (const layout::NodeId node : station.nodes) {
            nodes.id(node);
        }
        dispatcher::JsonList item;
        item.text(station.name.empty() ? station.id : station.name);
        add_point(item, station.position.value_or(layout.nodes[station.nodes.front()].position));
        stations.json(item.json(nodes.line()).line());
    }
    return stations.line();
}

}  // namespace

std::string write_layout_drawing(const layout::Layout& layout, const std::vector<std::string>& vehicles) {
    dispatcher::MessageWriter drawing;
    drawing.json("nodes", write_drawn_nodes(layout)).json("edges", write_drawn_edges(layout));
    return drawing.json("stations", write_drawn_stations(layout)).texts("vehicles", vehicles).line();
}

DrawnObjects read_drawn_objects(const std::string& drawing) {
    DrawnObjects objects;
    if (drawing.empty()) {
        return objects;
    }
    const SourceText source("the trace's layout", drawing);
    const JsonDocument document(source);
    for (const JsonValue& node : document.root().member("nodes").items()) {
        const std::vector<JsonValue> fields = node.items();
        if (fields.size() < 3) {
            node.fail("expected a place and its coordinates");
        }
        objects.places.emplace(fields[0].as_string(), layout::Point{fields[1].as_number(), fields[2].as_number()});
    }
    for (const JsonValue& vehicle : document.root().member("vehicles").items()) {
        objects.vehicles.emplace(vehicle.as_string());
    }
    return objects;
}

}  // namespace leeway::web
