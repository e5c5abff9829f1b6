#include "leeway/dispatcher/executive/rewind_point.h"

#include "leeway/dispatcher/executive/revision/plan_tail.h"

namespace leeway::dispatcher {

RewindPoint::RewindPoint(Executive& executive)
    : executive_(&executive),
      copy_(executive),
      tail_(executive.tail_ ? std::make_shared<const PlanTail>(*executive.tail_) : nullptr) {}

bool RewindPoint::rewind() const {
    if (executive_->task_ != copy_.task_ || executive_->plan_ != copy_.plan_ ||
        executive_->extensions_.size() != copy_.extensions_.size()) {
        return false;
    }
    *executive_ = copy_;
    if (tail_) {
        *executive_->tail_ = *tail_;
    }
    return true;
}

}  // namespace leeway::dispatcher
