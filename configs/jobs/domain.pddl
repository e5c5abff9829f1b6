; Robots carry crates of books between a library's desk and the stacks in its basement. They share one lift and one
; charger. Times are seconds, and a battery's level is in percent.
(define (domain library)
  (:requirements :typing :durative-actions :numeric-fluents)
  (:types robot crate place device - object lift charger - device)

  (:predicates
    (at ?r - robot ?p - place)
    (empty ?r - robot)
    (carries ?r - robot ?c - crate)
    (lies ?c - crate ?p - place)
    (aisle ?from ?to - place)
    (stops ?l - lift ?p - place)
    (mounted ?c - charger ?p - place)
    (free ?d - device))

  (:functions (battery ?r - robot) (seconds ?from ?to - place))

  (:durative-action drive
    :parameters (?r - robot ?from ?to - place)
    :duration (= ?duration (seconds ?from ?to))
    :condition (at start (and (at ?r ?from) (aisle ?from ?to) (>= (battery ?r) 5)))
    :effect (and (at start (and (not (at ?r ?from)) (decrease (battery ?r) 5))) (at end (at ?r ?to))))

  ; A ride borrows the lift: it takes (free ?l) and gives it back. So jobs can use the lift in any order.
  (:durative-action ride
    :parameters (?r - robot ?l - lift ?from ?to - place)
    :duration (= ?duration 15)
    :condition (at start (and (at ?r ?from) (stops ?l ?from) (stops ?l ?to) (free ?l)))
    :effect (and (at start (and (not (at ?r ?from)) (not (free ?l)))) (at end (and (at ?r ?to) (free ?l)))))

  (:durative-action pick
    :parameters (?r - robot ?c - crate ?p - place)
    :duration (= ?duration 5)
    :condition (and (at start (and (lies ?c ?p) (empty ?r))) (over all (at ?r ?p)))
    :effect (and (at start (and (not (lies ?c ?p)) (not (empty ?r)))) (at end (carries ?r ?c))))

  (:durative-action put
    :parameters (?r - robot ?c - crate ?p - place)
    :duration (= ?duration 5)
    :condition (and (at start (carries ?r ?c)) (over all (at ?r ?p)))
    :effect (and (at start (not (carries ?r ?c))) (at end (and (lies ?c ?p) (empty ?r)))))

  (:durative-action charge
    :parameters (?r - robot ?c - charger ?p - place)
    :duration (= ?duration 60)
    :condition (and (at start (and (mounted ?c ?p) (free ?c))) (over all (at ?r ?p)))
    :effect (and (at start (not (free ?c))) (at end (and (free ?c) (assign (battery ?r) 100))))))
