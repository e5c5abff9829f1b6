#pragma once

#include <memory>

#include "leeway/dispatcher/executive/executive.h"

namespace leeway::dispatcher {

// A copy of an executive's parts, which can put that same executive back to this state. That takes little more than a
// copy of memory, where a snapshot would have to build every part anew. The copied parts still point to the
// executive's own, so they are of no use anywhere else.
class RewindPoint {
public:
    // The executive must outlive this object.
    explicit RewindPoint(Executive& executive);

    // Returns false, and changes nothing, if the executive has had a new order, plan or job since: those replace or
    // extend what the copy points to.
    bool rewind() const;

private:
    Executive* executive_;
    Executive copy_;
    std::shared_ptr<const PlanTail> tail_;
};

}  // namespace leeway::dispatcher
