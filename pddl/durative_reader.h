#pragma once

#include "leeway/pddl/formula_reader.h"

namespace leeway::pddl {

struct DurativeBody {
    Node duration;
    Node condition;
    Node effect;
};

// Splits the body of a durative action by time: start, end, throughout, and the points and intervals inside it (Do and
// Kambhampati, section 2.1), which are written (at (+ start 2) ...) and (over start (- end 1) ...).
void read_durative_body(const Syntax& syntax, FormulaReader& formulas, const DurativeBody& body,
                        lifted::Schema& action);

}  // namespace leeway::pddl
