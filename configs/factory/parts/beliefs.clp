; The agent's world model: what it believes of each place and of its puck, and what the lights teach it.

(defglobal
  ?*BELIEF* = 100  ; saliences: beliefs settle before options are listed, and those before one is chosen
  ?*CLOSING* = 50
  ?*CHOICE* = -10
  ?*TYPES* = (create$ T1 T2 T3))

; Messages from the other nodes.
(deftemplate places (multislot names) (multislot kinds) (multislot xs) (multislot ys))
(deftemplate signal (slot place) (slot light))
(deftemplate grip (slot holding))
(deftemplate done (slot id) (slot outcome))
(deftemplate express (slot number) (slot seconds))

; `types` is what a machine may still be, or whether a gate may be active or inactive. `version` grows with
; each thing learned, so that teammates can tell news from old news.
(deftemplate place
  (slot name) (slot kind) (slot x) (slot y)
  (multislot types) (multislot loaded) (slot junk (default 0)) (slot proven (default FALSE)) (slot version (default 0)))
; `doubts` counts the machines that should have taken the puck, and did not.
(deftemplate robot (slot holding (default nothing)) (slot doubts (default 0)) (slot at (default store)))
(deftemplate job (slot skill) (slot place) (slot phase (allowed-values claiming running)) (slot id) (slot since))
(deftemplate avoid (slot place) (slot until))

(deffacts beginning (robot))

(deffunction needs (?type) (switch ?type (case T1 then (create$ S0)) (case T2 then (create$ S0 S1)) (default (create$ S0 S1 S2))))
(deffunction gives (?type) (switch ?type (case T1 then S1) (case T2 then S2) (default product)))

; The light with which a machine of ?type that holds ?loaded would answer ?puck.
(deffunction answer (?type ?loaded ?puck)
  (if (or (member$ ?puck ?loaded) (not (member$ ?puck (needs ?type)))) then (return flashing))
  (if (= (+ (length$ ?loaded) 1) (length$ (needs ?type))) then green else yellow))

; Those of ?types that would answer with ?light.
(deffunction explaining (?light ?types ?loaded ?puck)
  (bind ?fitting (create$))
  (foreach ?type ?types (if (eq (answer ?type ?loaded ?puck) ?light) then (bind ?fitting ?fitting ?type)))
  ?fitting)

(deffunction may-take (?types ?loaded ?puck) (neq ?types (explaining flashing ?types ?loaded ?puck)))

(deffunction avoid (?place ?seconds) (assert (avoid (place ?place) (until (+ (time) ?seconds)))))

(defrule learn-the-field
  (declare (salience ?*BELIEF*))
  (places (names $?names) (kinds $?kinds) (xs $?xs) (ys $?ys))
  (not (place))
  =>
  (foreach ?name ?names
    (bind ?kind (nth$ ?name-index ?kinds))
    (assert (place (name ?name) (kind ?kind) (x (nth$ ?name-index ?xs)) (y (nth$ ?name-index ?ys))
                   (types (switch ?kind (case machine then ?*TYPES*) (case gate then (create$ active inactive)) (default (create$))))))))

(defrule forgive ?avoid <- (avoid (until ?until)) (time ?now&:(> ?now ?until)) => (retract ?avoid))

; Machines. A light that no possible type explains means that a belief is wrong: an earlier light was misread,
; or a teammate's news was lost. Then the agent forgets what it knew of the machine.

(defrule machine-made-something
  (declare (salience ?*BELIEF*))
  ?signal <- (signal (place ?name) (light green))
  ?robot <- (robot (holding ?puck&S0|S1|S2))
  ?place <- (place (name ?name) (kind machine) (types $?types) (loaded $?loaded) (junk ?junk) (version ?version))
  =>
  (retract ?signal)
  (bind ?fitting (explaining green ?types ?loaded ?puck))
  (if (= (length$ ?fitting) 1) then
    (modify ?place (types ?fitting) (loaded) (junk (+ ?junk (length$ ?loaded))) (proven TRUE) (version (+ ?version 1)))
    (modify ?robot (holding (gives (nth$ 1 ?fitting))) (doubts 0))
   else
    (modify ?place (types ?*TYPES*) (loaded) (proven FALSE) (version (+ ?version 1)))
    (modify ?robot (holding unknown))))

(defrule machine-wants-more
  (declare (salience ?*BELIEF*))
  ?signal <- (signal (place ?name) (light yellow))
  ?robot <- (robot (holding ?puck&S0|S1|S2))
  ?place <- (place (name ?name) (kind machine) (types $?types) (loaded $?loaded) (version ?version))
  =>
  (retract ?signal)
  (bind ?fitting (explaining yellow ?types ?loaded ?puck))
  (if (= (length$ ?fitting) 0) then
    (bind ?loaded (create$))
    (bind ?fitting (explaining yellow ?*TYPES* ?loaded ?puck)))
  (modify ?place (types ?fitting) (loaded ?loaded ?puck) (version (+ ?version 1)))
  (modify ?robot (holding nothing) (doubts 0)))

(defrule machine-refuses-the-puck
  (declare (salience ?*BELIEF*))
  ?signal <- (signal (place ?name) (light flashing))
  ?robot <- (robot (holding ?puck&S0|S1|S2) (doubts ?doubts))
  ?place <- (place (name ?name) (kind machine) (types $?types) (loaded $?loaded) (version ?version))
  =>
  (retract ?signal)
  (bind ?fitting (explaining flashing ?types ?loaded ?puck))
  (if (> (length$ ?fitting) 0) then
    (modify ?place (types ?fitting) (version (+ ?version 1)))
    (return))
  ; If the puck is what it is thought to be, the machine already has one like it.
  (modify ?place (types (explaining yellow ?*TYPES* (create$) ?puck)) (loaded ?puck) (proven FALSE) (version (+ ?version 1)))
  (modify ?robot (doubts (+ ?doubts 1))))

(defrule out-of-order
  (declare (salience ?*BELIEF*))
  ?signal <- (signal (place ?name) (light red))
  (place (name ?name) (kind machine|recycler))
  =>
  (retract ?signal)
  (avoid ?name 60)
  (assert (out-of-order ?name)))

; Gates.

(defrule gate-is-active
  (declare (salience ?*BELIEF*))
  ?signal <- (signal (place ?name) (light red-green))
  (place (name ?name) (kind gate))
  =>
  (retract ?signal)
  (delayed-do-for-all-facts ((?gate place)) (eq ?gate:kind gate)
    (modify ?gate (types (if (eq ?gate:name ?name) then active else inactive)) (version (+ ?gate:version 1)))))

(defrule gate-is-inactive
  (declare (salience ?*BELIEF*))
  ?signal <- (signal (place ?name) (light red))
  ?place <- (place (name ?name) (kind gate) (version ?version))
  =>
  (retract ?signal)
  (modify ?place (types inactive) (version (+ ?version 1)))
  (if (not (any-factp ((?gate place)) (member$ active ?gate:types))) then
    (delayed-do-for-all-facts ((?gate place)) (and (eq ?gate:kind gate) (neq ?gate:name ?name))
      (modify ?gate (types active inactive) (version (+ ?gate:version 1))))))

; The puck.

(defrule test-station-names-the-puck
  (declare (salience ?*BELIEF*))
  ?signal <- (signal (place ?name) (light ?light&~dark))
  (place (name ?name) (kind tester))
  ?robot <- (robot)
  =>
  (retract ?signal)
  (modify ?robot (doubts 0)
    (holding (switch ?light (case green then S0) (case yellow then S1) (case red then S2) (case red-green then product) (default junk)))))

(defrule light-makes-no-sense
  (declare (salience (- ?*BELIEF* 1)))
  ?signal <- (signal (place ?name))
  ?robot <- (robot (doubts ?doubts))
  =>
  (retract ?signal)
  (avoid ?name 20)
  (modify ?robot (doubts (+ ?doubts 1))))

(defrule gripper-is-empty
  (declare (salience ?*BELIEF*))
  (not (job)) (grip (holding FALSE))
  ?robot <- (robot (holding ~nothing))
  =>
  (modify ?robot (holding nothing) (doubts 0)))

(defrule puck-is-in-doubt
  (declare (salience ?*BELIEF*))
  (not (job)) (grip (holding TRUE))
  ?robot <- (robot (holding ?puck&~unknown) (doubts ?doubts&:(or (eq ?puck nothing) (> ?doubts 1))))
  =>
  (modify ?robot (holding unknown) (doubts 0)))
