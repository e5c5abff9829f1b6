; The site before any job. It has no crates, since each job brings its own.
;
;     desk ---- hall (charger)
;                | lift
;   stacks ---- basement
(define (problem site)
  (:domain library)
  (:objects
    ada bob cleo - robot
    desk hall basement stacks - place
    lift1 - lift
    charger1 - charger)

  (:init
    (at ada hall)  (empty ada)  (= (battery ada) 80)
    (at bob hall)  (empty bob)  (= (battery bob) 60)
    (at cleo desk) (empty cleo) (= (battery cleo) 40)

    (aisle desk hall)       (= (seconds desk hall) 10)
    (aisle hall desk)       (= (seconds hall desk) 10)
    (aisle basement stacks) (= (seconds basement stacks) 20)
    (aisle stacks basement) (= (seconds stacks basement) 20)

    (stops lift1 hall) (stops lift1 basement) (free lift1)
    (mounted charger1 hall) (free charger1))

  ; In an open run the goal is what every job must leave true: here, enough to reach the charger, and some to spare.
  (:goal (and (>= (battery ada) 10) (>= (battery bob) 10) (>= (battery cleo) 10))))
