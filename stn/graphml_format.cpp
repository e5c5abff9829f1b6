#include <fmt/core.h>

#include <algorithm>
#include <initializer_list>
#include <map>
#include <optional>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <utility>

#include "leeway/stn/network_builder.h"
#include "leeway/stn/public_formats.h"
#include "leeway/support/text.h"

namespace leeway::stn {
namespace {

using Words = std::initializer_list<std::string_view>;

bool is_one_of(std::string_view word, Words words) {
    return std::ranges::find(words, word) != words.end();
}

std::size_t offset_of(pugi::xml_node node) {
    // An element's own offset is that of its name.
    const std::ptrdiff_t offset = node.offset_debug() - (node.type() == pugi::node_element ? 1 : 0);
    return static_cast<std::size_t>(std::max<std::ptrdiff_t>(offset, 0));
}

// The text of a <data>, or of its key's <default>.
struct Datum {
    std::string text;
    std::size_t offset = 0;
};

using Data = std::map<std::string, Datum, std::less<>>;

// A lower-case or upper-case label: LC(C):x or UC(C):-y.
struct CaseValue {
    bool is_upper;
    Timepoint contingent;
    Time value;
};

struct StatedEdge {
    Timepoint source;
    Timepoint target;
    std::optional<Time> value;
    std::optional<CaseValue> labelled;
    std::size_t offset;
};

class GraphmlReader {
public:
    GraphmlReader(const SourceText& source, std::vector<RandomDuration>* durations)
        : source_(source), builder_(source, durations) {}

    NamedNetwork read(const pugi::xml_document& document) && {
        allow_only_children(document, {"graphml"});
        const pugi::xml_node root = only_child(document, "graphml");
        allow_only_children(root, {"desc", "key", "graph"});
        for (const pugi::xml_node key : root.children("key")) {
            read_key(key);
        }
        const pugi::xml_node graph = only_child(root, "graph");
        allow_only_children(graph, {"desc", "data", "node", "edge"});
        for (const pugi::xml_node node : graph.children("node")) {
            allow_only_children(node, {"desc", "data"});
            data_of(node, {"x", "y"});
            builder_.add_timepoint(attribute(node, "id"), offset_of(node));
        }
        check_network_type(graph);
        const Timepoint origin = builder_.find_or_add_timepoint("Z");
        for (const pugi::xml_node edge : graph.children("edge")) {
            read_edge(edge, std::string_view(graph.attribute("edgedefault").value()) != "undirected");
        }
        if (!unpaired_.empty()) {
            source_.fail(unpaired_.begin()->second.offset, "this contingent edge needs one in the opposite direction");
        }
        builder_.apply_origin_rule(origin);
        return std::move(builder_).finish();
    }

private:
    [[noreturn]] void fail(pugi::xml_node node, std::string_view message) const {
        source_.fail(offset_of(node), message);
    }

    void allow_only_children(pugi::xml_node parent, Words names) const {
        for (const pugi::xml_node child : parent.children()) {
            if (child.type() != pugi::node_element) {
                fail(child, "text is not expected here");
            }
            if (!is_one_of(child.name(), names)) {
                fail(child, fmt::format("<{}> is not supported here in a GraphML network", child.name()));
            }
        }
    }

    pugi::xml_node only_child(pugi::xml_node parent, const char* name) const {
        const pugi::xml_node child = parent.child(name);
        if (child.empty() || !child.next_sibling(name).empty()) {
            fail(child.empty() ? parent : child.next_sibling(name), fmt::format("expected exactly one <{}>", name));
        }
        return child;
    }

    std::string_view attribute(pugi::xml_node element, std::string_view name) const {
        const auto has_name = [&](pugi::xml_attribute attribute) { return attribute.name() == name; };
        if (std::count_if(element.attributes_begin(), element.attributes_end(), has_name) != 1) {
            fail(element, fmt::format("this <{}> needs exactly one attribute '{}'", element.name(), name));
        }
        return element.find_attribute(has_name).value();
    }

    Datum datum(pugi::xml_node element) const {
        std::string text;
        for (const pugi::xml_node child : element.children()) {
            if (child.type() == pugi::node_element) {
                fail(child, fmt::format("expected text, not <{}>", child.name()));
            }
            text += child.value();
        }
        return {std::string(trimmed(text)), offset_of(element)};
    }

    // The CSTNU Tool names a key by its id. Other GraphML writers number the ids, and keep the name in 'attr.name'.
    void read_key(pugi::xml_node key) {
        allow_only_children(key, {"desc", "default"});
        const std::string id(attribute(key, "id"));
        const std::string name = key.attribute("attr.name").as_string(id.c_str());
        key_names_[id] = name;
        const std::string_view owner = key.attribute("for").as_string("all");
        for (const char* kind : {"graph", "node", "edge"}) {
            if (is_one_of(owner, {kind, "all"}) && !key.child("default").empty()) {
                defaults_[kind][name] = datum(key.child("default"));
            }
        }
    }

    // Returns an element's data, with defaults. A key that is not `known` must be blank or purely descriptive.
    Data data_of(pugi::xml_node element, Words known) {
        Data data;
        for (const pugi::xml_node child : element.children("data")) {
            const std::string id(attribute(child, "key"));
            const std::string& name = key_names_.try_emplace(id, id).first->second;
            if (!data.emplace(name, datum(child)).second) {
                fail(child, fmt::format("the key '{}' is given twice", name));
            }
        }
        const Data& defaults = defaults_[element.name()];
        data.insert(defaults.begin(), defaults.end());
        for (const auto& [name, value] : data) {
            if (!is_one_of(name, known) && !is_one_of(name, {"Name", "Description", "Optimized"})) {
                refuse_unless_blank(name, value);
            }
        }
        return data;
    }

    void refuse_unless_blank(std::string_view name, const Datum& value) const {
        constexpr std::string_view empty_label = "\u22a1";
        if (is_one_of(value.text, {"", "{}", empty_label}) || (name == "Parameter" && value.text == "false")) {
            return;
        }
        const bool conditional = is_one_of(name, {"Label", "Obs", "Potential"}) || name.ends_with("LabeledValues");
        source_.fail(value.offset,
                     fmt::format("the key '{}' is not supported{}", name,
                                 conditional ? "; it belongs to conditional networks (CSTN, CSTNU)" : ""));
    }

    // The CSTNU Tool's default type is CSTNU for any file, so conditional networks are recognized by their labels.
    void check_network_type(pugi::xml_node graph) {
        Data data = data_of(graph, {"NetworkType", "nContingent", "nEdges", "nVertices", "nObservedProposition"});
        if (const Datum& type = data["NetworkType"]; !is_one_of(type.text, {"", "STN", "STNU", "CSTN", "CSTNU"})) {
            source_.fail(type.offset, fmt::format("networks of type '{}' are not supported", type.text));
        }
    }

    CaseValue case_value(const Datum& datum) const {
        const std::string_view text = datum.text;
        const std::size_t close = text.rfind(')');
        const std::string_view rest = close == std::string_view::npos ? "" : trimmed(text.substr(close + 1));
        if (!is_one_of(text.substr(0, 3), {"LC(", "UC("}) || !rest.starts_with(':')) {
            source_.fail(datum.offset, fmt::format("expected 'LC(name):number' or 'UC(name):number', not '{}'", text));
        }
        return {text.front() == 'U', builder_.timepoint(text.substr(3, close - 3), datum.offset),
                builder_.time(trimmed(rest.substr(1)), datum.offset)};
    }

    void read_edge(pugi::xml_node element, bool directed_by_default) {
        allow_only_children(element, {"desc", "data"});
        if (!element.attribute("directed").as_bool(directed_by_default)) {
            fail(element, "undirected edges are not supported");
        }
        Data data = data_of(element, {"Type", "Value", "LabeledValue"});
        const std::size_t offset = offset_of(element);
        StatedEdge edge{.source = builder_.timepoint(attribute(element, "source"), offset),
                        .target = builder_.timepoint(attribute(element, "target"), offset),
                        .offset = offset};
        if (const Datum& value = data["Value"]; !value.text.empty()) {
            edge.value = builder_.time(value.text, value.offset);
        }
        if (const Datum& labelled = data["LabeledValue"]; !labelled.text.empty()) {
            edge.labelled = case_value(labelled);
        }
        if (const Datum& type = data["Type"]; type.text == "contingent") {
            add_contingent_edge(edge);
        } else if (is_one_of(type.text, {"", "requirement", "normal", "constraint", "derived", "internal"})) {
            add_requirement(edge);
        } else {
            source_.fail(type.offset, fmt::format("edges of type '{}' are not supported", type.text));
        }
    }

    void add_requirement(const StatedEdge& edge) {
        if (!edge.value && !edge.labelled) {
            builder_.add_note("this edge has no value, so it constrains nothing", edge.offset);
        }
        builder_.add_constraint({.from = edge.source, .to = edge.target, .max = edge.value});
        if (!edge.labelled) {
            return;
        }
        if (!edge.labelled->is_upper) {
            source_.fail(edge.offset, "only an edge of type 'contingent' can have an 'LC' value");
        }
        builder_.add_wait({edge.source, edge.target, edge.labelled->contingent, -edge.labelled->value, edge.offset});
    }

    void add_contingent_edge(const StatedEdge& edge) {
        if (!edge.value && !edge.labelled) {
            source_.fail(edge.offset, "a contingent edge needs a 'Value' or a 'LabeledValue'");
        }
        if (edge.labelled && edge.labelled->contingent != (edge.labelled->is_upper ? edge.source : edge.target)) {
            source_.fail(edge.offset, "on a contingent edge, 'LC' must name the target and 'UC' the source");
        }
        const auto opposite = unpaired_.extract({edge.target, edge.source});
        if (opposite.empty()) {
            if (!unpaired_.try_emplace({edge.source, edge.target}, edge).second) {
                source_.fail(edge.offset, "this contingent edge is given twice");
            }
        } else if (leads_to_contingent(edge, opposite.mapped())) {
            add_link(edge, opposite.mapped());
        } else {
            add_link(opposite.mapped(), edge);
        }
    }

    bool leads_to_contingent(const StatedEdge& edge, const StatedEdge& opposite) const {
        if (edge.labelled && opposite.labelled && edge.labelled->is_upper == opposite.labelled->is_upper) {
            source_.fail(edge.offset, "of a contingent link's two edges, one must have 'LC' and the other 'UC'");
        }
        if (edge.labelled || opposite.labelled) {
            return edge.labelled ? !edge.labelled->is_upper : opposite.labelled->is_upper;
        }
        if (edge.value == opposite.value) {
            source_.fail(edge.offset, "the values of these two contingent edges do not say which end is contingent");
        }
        return *edge.value > *opposite.value;
    }

    // A label gives the bound that the opposite edge's plain value gives in the older form. A file may have both.
    void add_link(const StatedEdge& forward, const StatedEdge& backward) {
        const Constraint plain{forward.source, forward.target,
                               backward.value ? std::optional(-*backward.value) : std::nullopt, forward.value};
        const Constraint link{forward.source, forward.target, forward.labelled ? forward.labelled->value : plain.min,
                              backward.labelled ? -backward.labelled->value : plain.max};
        if ((plain.min && plain.min != link.min) || (plain.max && plain.max != link.max)) {
            source_.fail(forward.offset, "the 'Value' and 'LabeledValue' of this contingent link's edges disagree");
        }
        if (!link.max) {  // The format has no way to say "no maximum", so a value has been left out by mistake.
            source_.fail(forward.offset, "this contingent link needs a finite maximum");
        }
        builder_.add_link(link, forward.offset);
    }

    const SourceText& source_;
    NetworkBuilder builder_;
    std::map<std::string, std::string> key_names_;  // Indexed by key id.
    std::map<std::string, Data> defaults_;          // Indexed by element name.
    std::map<std::pair<Timepoint, Timepoint>, StatedEdge> unpaired_;
};

}  // namespace

NamedNetwork read_graphml(const SourceText& source, std::vector<RandomDuration>* durations) {
    // The text is decoded already, whatever encoding it declares. As a fragment, it keeps stray text outside the root.
    pugi::xml_document document;
    const pugi::xml_parse_result parsed = document.load_buffer(
        source.text().data(), source.text().size(), pugi::parse_default | pugi::parse_fragment, pugi::encoding_utf8);
    if (parsed.status != pugi::status_ok) {
        source.fail(std::min(static_cast<std::size_t>(parsed.offset), source.text().size()),
                    "this is not well-formed XML: " + lower_case(parsed.description()));
    }
    return GraphmlReader(source, durations).read(document);
}

}  // namespace leeway::stn
