; Rules in the shape of Figures 3 and 4 of Niemueller, Lakemeyer and Ferrein (2013), with the templates
; and functions that the paper leaves out.
(defglobal ?*BELIEF* = 100)
(deftemplate machine (slot name) (slot mtype) (multislot loaded-with) (slot junk (default 0)) (slot productions (default 0)))
(deftemplate goto (multislot machines) (slot min-prio (default 0)))
(deftemplate wm-eval (slot machine) (slot junk) (slot was-holding) (slot now-holding))
(deffunction contains$ (?item ?list) (neq (member$ ?item ?list) FALSE))
(deffunction m-prio (?type) (switch ?type (case T1 then 1) (case T2_3 then 3) (default 0)))
(deffunction merge (?old ?new ?list ?name) (if (> ?new ?old) then (create$ ?name) else (create$ ?list ?name)))
(deffacts start (state IDLE) (holding S0) (goto (machines M1) (min-prio 1))
  (machine (name M1) (mtype T1)) (machine (name M2) (mtype T2_3) (loaded-with S1)) (machine (name M3) (mtype T2_3)))

(defrule offer-machine-that-has-s1
  (holding S0) (state IDLE)
  (machine (name ?name) (mtype ?type&T2_3) (loaded-with $?pucks&:(contains$ S1 ?pucks)))
  ?goal <- (goto (machines $?best&~:(contains$ ?name ?best)) (min-prio ?least&:(<= ?least (m-prio ?type))))
  =>
  (modify ?goal (min-prio (m-prio ?type)) (machines (merge ?least (m-prio ?type) ?best ?name))))

(defrule drive (declare (salience -1)) ?state <- (state IDLE) (goto (machines ?name $?)) =>
  (println "going to " ?name)
  (retract ?state)
  (assert (state GOTO-FINAL) (goto-target ?name) (light green)
          (wm-eval (machine ?name) (junk 0) (was-holding S0) (now-holding S2))))

(defrule green-after-two-pucks-means-s2
  (declare (salience ?*BELIEF*))
  (goto-target ?name) (state GOTO-FINAL) ?light <- (light green) ?held <- (holding ?)
  (machine (name ?name) (mtype T2_3) (loaded-with $?pucks&:(= (length$ ?pucks) 1)))
  =>
  (retract ?held ?light)
  (assert (holding S2)))

(defrule s2-means-t2
  (declare (salience ?*BELIEF*))
  (holding S2)
  ?seen <- (wm-eval (machine ?name) (was-holding S0|S1) (now-holding S2) (junk ?junk))
  ?machine <- (machine (name ?name) (mtype T2_3) (productions ?made) (loaded-with $?pucks))
  =>
  (retract ?seen)
  (modify ?machine (mtype T2) (loaded-with) (productions (+ ?made 1)) (junk (+ ?junk (length$ ?pucks))))
  (facts))
