#include "leeway/pddl/linearity.h"

#include <algorithm>

namespace leeway::pddl {
namespace {

class LinearityCheck {
public:
    LinearityCheck(const Domain& domain, const SourceText& source) : source_(source), flows_(domain.functions.size()) {
        for (const lifted::Schema& action : domain.schemas) {
            for (const lifted::Effect& flow : action.flows) {
                flows_[flow.target.symbol] = true;
            }
        }
    }

    void check_rate(const lifted::Effect& flow) const {
        if (degree(flow.value) > 0) {
            source_.fail(flow.offset,
                         "not supported: non-linear continuous change (this rate itself changes continuously)");
        }
    }

    void check_invariants(const std::vector<lifted::Condition>& conditions) const {
        for (const lifted::Condition& condition : conditions) {
            check_invariants(condition.parts);
            if (condition.kind == lifted::Condition::Kind::comparison &&
                std::max(degree(condition.left), degree(condition.right)) > 1) {
                source_.fail(condition.offset, "not supported: non-linear continuous change (in this invariant)");
            }
        }
    }

private:
    // Returns the expression's degree as a polynomial in time. Anything non-linear gives 2.
    int degree(const lifted::Expression& expression) const {
        const lifted::Term* next = expression.data();
        return take_degree(next);
    }

    int take_degree(const lifted::Term*& next) const {
        const lifted::Term& term = *next++;
        int result = term.operation == Operation::fluent && flows_[term.fluent.symbol] ? 1 : 0;
        for (std::uint32_t operand = 0; operand < term.operand_count; ++operand) {
            const int part = take_degree(next) * (term.operation == Operation::divide && operand > 0 ? 2 : 1);
            result = std::min(2, term.operation == Operation::multiply ? result + part : std::max(result, part));
        }
        return result;
    }

    const SourceText& source_;
    IdVector<SymbolId, bool> flows_;
};

}  // namespace

void require_linear_change(const Domain& domain, const SourceText& source) {
    const LinearityCheck check(domain, source);
    for (const lifted::Schema& action : domain.schemas) {
        std::ranges::for_each(action.flows, [&](const lifted::Effect& flow) { check.check_rate(flow); });
        check.check_invariants(action.invariants);
        for (const lifted::Part& part : action.parts) {
            check.check_invariants(part.invariants);
        }
    }
}

}  // namespace leeway::pddl
