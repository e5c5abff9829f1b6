; Trucks carry cargo between places. Loading takes a dock, which serves one truck
; at a time, and only while the place is open. Driving burns fuel.
(define (domain haulage)
  (:requirements :typing :durative-actions :numeric-fluents :timed-initial-literals)
  (:types truck cargo place dock)

  (:predicates
    (parked ?t - truck ?p - place)
    (stored ?c - cargo ?p - place)
    (aboard ?c - cargo ?t - truck)
    (serves ?d - dock ?p - place)
    (vacant ?d - dock)
    (open ?p - place)
    (has-pump ?p - place))

  (:functions
    (fuel ?t - truck)
    (tank ?t - truck)
    (minutes ?from ?to - place)
    (litres ?from ?to - place)
    (x ?p - place) (y ?p - place)) ; Only for the map on the web page.

  (:durative-action drive
    :parameters (?t - truck ?from ?to - place)
    :duration (= ?duration (minutes ?from ?to))
    :condition (at start (and (parked ?t ?from) (>= (fuel ?t) (litres ?from ?to))))
    :effect (and (at start (and (not (parked ?t ?from)) (decrease (fuel ?t) (litres ?from ?to))))
                 (at end (parked ?t ?to))))

  (:durative-action load
    :parameters (?t - truck ?c - cargo ?p - place ?d - dock)
    :duration (= ?duration 8)
    :condition (and (at start (and (stored ?c ?p) (serves ?d ?p) (vacant ?d)))
                    (over all (and (parked ?t ?p) (open ?p))))
    :effect (and (at start (and (not (stored ?c ?p)) (not (vacant ?d))))
                 (at end (and (aboard ?c ?t) (vacant ?d)))))

  (:durative-action unload
    :parameters (?t - truck ?c - cargo ?p - place ?d - dock)
    :duration (= ?duration 6)
    :condition (and (at start (and (aboard ?c ?t) (serves ?d ?p) (vacant ?d)))
                    (over all (and (parked ?t ?p) (open ?p))))
    :effect (and (at start (and (not (aboard ?c ?t)) (not (vacant ?d))))
                 (at end (and (stored ?c ?p) (vacant ?d)))))

  ; The emptier the tank, the longer it takes.
  (:durative-action refuel
    :parameters (?t - truck ?p - place)
    :duration (= ?duration (/ (- (tank ?t) (fuel ?t)) 10))
    :condition (and (at start (has-pump ?p)) (over all (parked ?t ?p)))
    :effect (at end (assign (fuel ?t) (tank ?t)))))
