#pragma once

#include "leeway/model/reader.h"
#include "leeway/model/task.h"

// The types of the model that PDDL is lowered to. The lifted forms of conditions and effects are in `lifted`.
namespace leeway::pddl {

using model::Action;
using model::ActionFacts;
using model::ActionId;
using model::Change;
using model::Comparator;
using model::Condition;
using model::Constraint;
using model::Derivations;
using model::Effect;
using model::EventId;
using model::ExpressionId;
using model::InnerSpan;
using model::Latch;
using model::Modality;
using model::Named;
using model::Object;
using model::ObjectId;
using model::Objects;
using model::Offset;
using model::Operation;
using model::Parameter;
using model::PlanSource;
using model::PrintedPlan;
using model::PrintedStep;
using model::Schedule;
using model::Signature;
using model::StepId;
using model::StratumId;
using model::Symbol;
using model::SymbolId;
using model::Task;
using model::Time;
using model::TypeId;
using model::Variable;
using model::Variables;

}  // namespace leeway::pddl
