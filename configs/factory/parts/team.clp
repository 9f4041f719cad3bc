; Teamwork. Each robot repeats its claim every second, and a claim that is not repeated lapses, so a dead
; robot holds no place. With each claim goes one belief: what has just changed, or else the next in turn.

(defglobal ?*LEASE* = 5)

; The message, as it is sent and as it is heard.
(deftemplate news
  (slot robot) (slot claim) (slot firm) (slot about) (slot down)
  (multislot types) (multislot loaded) (slot junk) (slot proven) (slot version))

(deffacts teamwork (next-news 0.0 1))

(deffunction tell (?me ?place ?down)
  (bind ?claim nothing)
  (bind ?firm FALSE)
  (do-for-fact ((?job job)) TRUE (bind ?claim ?job:place) (bind ?firm (eq ?job:phase running)))
  (emit (news (robot ?me) (claim ?claim) (firm ?firm) (about ?place:name) (down ?down) (types ?place:types)
              (loaded ?place:loaded) (junk ?place:junk) (proven ?place:proven) (version ?place:version))))

(defrule tell-what-changed
  (declare (salience (+ ?*CLOSING* 1)))
  (me ?me) ?place <- (place (name ?name) (version ?version&~0))
  (not (heard ?name ?version))
  =>
  (tell ?me ?place FALSE))

(defrule tell-of-an-outage
  (me ?me) ?outage <- (out-of-order ?name) ?place <- (place (name ?name))
  =>
  (retract ?outage)
  (tell ?me ?place TRUE))

(defrule tell-of-a-claim
  (me ?me) (job (place ?name))
  =>
  (do-for-fact ((?place place)) (eq ?place:name ?name) (tell ?me ?place FALSE)))

(defrule repeat-the-claim
  (me ?me) (places (names $?names))
  ?next <- (next-news ?when ?turn) (time ?now&:(>= ?now ?when))
  =>
  (retract ?next)
  (assert (next-news (+ ?now 0.9) (+ (mod ?turn (length$ ?names)) 1)))
  (bind ?name (nth$ ?turn ?names))
  (do-for-fact ((?place place)) (eq ?place:name ?name) (tell ?me ?place FALSE)))

(defrule take-a-newer-belief
  (declare (salience (+ ?*BELIEF* 2)))
  (news (about ?name) (version ?version) (types $?types) (loaded $?loaded) (junk ?junk) (proven ?proven))
  ?place <- (place (name ?name) (version ?known&:(< ?known ?version)))
  =>
  (assert (heard ?name ?version))
  (modify ?place (types ?types) (loaded ?loaded) (junk ?junk) (proven ?proven) (version ?version)))

(defrule forget-old-news ?heard <- (heard ?name ?version) (place (name ?name) (version ?known&:(> ?known ?version))) => (retract ?heard))

; The store has a dock for everyone, so nobody reserves it.
(defrule hear-a-claim
  (declare (salience (+ ?*BELIEF* 1)))
  ?news <- (news (robot ?robot) (claim ?claim) (firm ?firm) (about ?about) (down ?down))
  (me ?me)
  =>
  (retract ?news)
  (if (eq ?robot ?me) then (return))
  (if ?down then (avoid ?about 60))
  (do-for-fact ((?lease lease)) (eq ?lease:robot ?robot) (retract ?lease))
  (if (any-factp ((?place place)) (and (eq ?place:name ?claim) (neq ?place:kind store))) then
    (assert (lease (robot ?robot) (place ?claim) (firm ?firm) (until (+ (time) ?*LEASE*))))))

(defrule lease-lapses ?lease <- (lease (until ?until)) (time ?now&:(> ?now ?until)) => (retract ?lease))

; Of two claims that cross, that of the first name stands.
(defrule give-way
  (declare (salience ?*CLOSING*))
  (me ?me) ?job <- (job (phase claiming) (place ?place))
  (lease (place ?place) (firm ?firm) (robot ?robot&:(or ?firm (< (str-compare ?robot ?me) 0))))
  =>
  (retract ?job)
  (assert (next-choice (time))))
