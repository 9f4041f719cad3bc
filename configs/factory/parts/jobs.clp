; Incremental reasoning: whenever the robot is idle it lists its options, and commits to the best one.
; A strategy's rules assert the options.

(deftemplate call (slot id) (slot machine) (slot args.place))
(deftemplate option (slot skill) (slot place) (slot rank))
; A teammate's reservation of a place.
(deftemplate lease (slot robot) (slot place) (slot firm) (slot until))

(deffacts idle (idle-since 0.0) (next-choice 0.2))

(deffunction distance (?from ?to)
  (do-for-fact ((?a place)) (eq ?a:name ?from)
    (do-for-fact ((?b place)) (eq ?b:name ?to) (return (sqrt (+ (** (- ?a:x ?b:x) 2) (** (- ?a:y ?b:y) 2))))))
  0.0)

; Among options of one rank, the nearest wins.
(deffunction offer (?skill ?place ?rank)
  (do-for-fact ((?robot robot)) TRUE
    (assert (option (skill ?skill) (place ?place) (rank (- ?rank (distance ?robot:at ?place)))))))

(defrule look-for-work
  ?next <- (next-choice ?when) (exists (place)) (time ?now&:(>= ?now ?when))
  =>
  (retract ?next)
  (assert (choosing)))

(defrule choose-the-best-option
  (declare (salience ?*CHOICE*))
  ?choosing <- (choosing)
  (option (skill ?skill) (place ?place) (rank ?rank))
  (not (avoid (place ?place))) (not (lease (place ?place)))
  (not (and (option (place ?other) (rank ?better&:(> ?better ?rank))) (not (avoid (place ?other))) (not (lease (place ?other)))))
  =>
  (retract ?choosing)
  (assert (job (skill ?skill) (place ?place) (phase claiming) (since (time)))))

(defrule nothing-to-do
  (declare (salience (- ?*CHOICE* 1)))
  ?choosing <- (choosing)
  =>
  (retract ?choosing)
  (assert (next-choice (+ (time) 2))))

(defrule drop-the-options (declare (salience ?*BELIEF*)) ?option <- (option) (not (choosing)) => (retract ?option))

; Half a second gives a teammate's claim time to arrive.
(defrule start-the-job
  ?job <- (job (phase claiming) (since ?since) (skill ?skill) (place ?place))
  (time ?now&:(>= ?now (+ ?since 0.5)))
  =>
  (modify ?job (phase running) (id (integer (* ?now 1000))) (since ?now))
  (assert (next-call ?now)))

; A repeated call starts nothing, and makes up for one that was lost.
(defrule call-the-skill
  (job (phase running) (id ?id) (skill ?skill) (place ?place))
  ?next <- (next-call ?when) (time ?now&:(>= ?now ?when))
  =>
  (retract ?next)
  (assert (next-call (+ ?now 5)))
  (emit (call (id ?id) (machine ?skill) (args.place ?place))))

(defrule took-a-puck
  (declare (salience ?*BELIEF*))
  (done (id ?id) (outcome success)) (job (id ?id) (skill fetch) (place ?place))
  (place (name ?place) (kind ?kind))
  ?robot <- (robot (holding nothing))
  =>
  (modify ?robot (holding (switch ?kind (case store then S0) (case express then express) (default junk)))))

(defrule skill-failed
  (declare (salience ?*BELIEF*))
  (done (id ?id) (outcome ~success)) (job (id ?id) (place ?place) (skill ?skill))
  (or (grip (holding TRUE)) (test (eq ?skill fetch)))
  =>
  (avoid ?place 30))

(defrule job-is-over
  (declare (salience ?*CLOSING*))
  ?done <- (done (id ?id)) ?job <- (job (id ?id) (place ?place))
  ?robot <- (robot) ?idle <- (idle-since ?) ?next <- (next-call ?)
  =>
  (retract ?done ?job ?idle ?next)
  (modify ?robot (at ?place))
  (assert (idle-since (time)) (next-choice (time))))

; Options that any strategy has.

(defrule offer-to-deliver
  (choosing) (robot (holding product|finished-express))
  (place (kind gate) (name ?gate) (types active $?))
  =>
  (offer deliver ?gate 1000))

; While the active gate cannot be reached, another may have become active.
(defrule offer-to-try-another-gate
  (choosing) (robot (holding product|finished-express))
  (forall (place (kind gate) (name ?active) (types active $?)) (avoid (place ?active)))
  (place (kind gate) (name ?gate))
  =>
  (offer deliver ?gate 500))

(defrule offer-to-test
  (choosing) (robot (holding unknown)) (place (kind tester) (name ?tester))
  =>
  (offer test ?tester 1000))

; A robot that has come to hold junk can only be rid of it at a recycler.
(defrule offer-to-recycle
  (choosing) (robot (holding junk)) (place (kind recycler) (name ?recycler))
  =>
  (offer feed ?recycler 1000))

(defrule junk-is-raw-again
  (declare (salience ?*BELIEF*))
  ?signal <- (signal (place ?name) (light green)) (place (name ?name) (kind recycler))
  ?robot <- (robot (holding junk))
  =>
  (retract ?signal)
  (modify ?robot (holding S0) (doubts 0)))

(defrule offer-to-park
  (choosing) (idle-since ?since&:(> (time) (+ ?since 15)))
  (robot (at ?at)) (not (place (name ?at) (kind rest)))
  (place (kind rest) (name ?rest))
  =>
  (offer park ?rest -100))
