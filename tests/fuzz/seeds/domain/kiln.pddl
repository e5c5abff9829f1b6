(define (domain kiln)
  (:requirements :typing :durative-actions :fluents :timed-initial-literals)
  (:types pot)
  (:predicates (hot) (open) (fired ?p - pot) (packed ?p - pot))
  (:functions (wood) (size ?p - pot))
  (:durative-action heat
    :duration (and (>= ?duration 5) (<= ?duration 20))
    :condition (at start (>= (wood) 2))
    :effect (and (at start (hot)) (at start (decrease (wood) 2)) (at end (not (hot)))))
  (:durative-action fire
    :parameters (?p - pot)
    :duration (= ?duration (* 2 (size ?p)))
    :condition (over all (hot))
    :effect (at end (fired ?p)))
  (:action pack
    :parameters (?p - pot)
    :precondition (and (fired ?p) (open) (not (packed ?p)))
    :effect (and (packed ?p) (increase (wood) 1))))
