; A seating puzzle of the Miss Manners kind: seat the guests in a row so that neighbours differ in sex and
; share a hobby. The search is depth first, and copies the row for every step. The benchmark sets 128 guests.
(defglobal ?*guests* = 16)
(deftemplate guest (slot name) (slot sex) (slot hobby))
(deftemplate row (slot id) (slot parent) (slot length) (slot last) (slot copied (default no)))
(deftemplate seat (slot row) (slot number) (slot guest))
(deftemplate tried (slot row) (slot guest) (slot hobby))
(deftemplate search (slot phase) (slot rows (default 1)))

(defrule invite =>
  (set-strategy depth)
  (loop-for-count (?n ?*guests*)
    (loop-for-count (?hobby 3)
      (if (<> ?hobby (mod (div (* ?n 7) 3) 4)) then
        (assert (guest (name (sym-cat g ?n)) (sex (if (evenp ?n) then f else m)) (hobby ?hobby))))))
  (assert (row (id 1) (parent 0) (length 1) (last g1) (copied yes)) (seat (row 1) (number 1) (guest g1)))
  (assert (search (phase extend))))

(defrule extend
  ?search <- (search (phase extend) (rows ?rows))
  (row (id ?row) (length ?length) (last ?last) (copied yes))
  (guest (name ?last) (sex ?sex) (hobby ?hobby))
  (guest (name ?next) (sex ~?sex) (hobby ?hobby))
  (not (seat (row ?row) (guest ?next)))
  (not (tried (row ?row) (guest ?next) (hobby ?hobby)))
  =>
  (bind ?new (+ ?rows 1))
  (assert (row (id ?new) (parent ?row) (length (+ ?length 1)) (last ?next))
          (seat (row ?new) (number (+ ?length 1)) (guest ?next))
          (tried (row ?row) (guest ?next) (hobby ?hobby)))
  (modify ?search (phase copy) (rows ?new)))

(defrule copy
  (declare (salience 1))
  (search (phase copy))
  (row (id ?row) (parent ?parent) (copied no))
  (seat (row ?parent) (number ?number) (guest ?guest))
  (not (seat (row ?row) (guest ?guest)))
  =>
  (assert (seat (row ?row) (number ?number) (guest ?guest))))

(defrule copied ?search <- (search (phase copy)) ?row <- (row (copied no) (length ?length)) =>
  (modify ?row (copied yes))
  (modify ?search (phase (if (= ?length ?*guests*) then announce else extend))))

(defrule announce (search (phase announce) (rows ?row)) (seat (row ?row) (number ?number) (guest ?guest)) =>
  (println ?number " " ?guest))
