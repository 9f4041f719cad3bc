; Waltz's line labelling: decide for each line of a drawing of solids whether it is convex, concave or occluding.
; Each junction starts with all its readings from the Huffman-Clowes catalogue, and loses those that the outline or a
; neighbour contradicts. Seen from a junction, an occluding line is `out` if the solid is on its right, and else `in`.
(defglobal ?*figures* = 4)
(deftemplate stage (slot name))
(deftemplate point (slot id) (slot figure) (slot x) (slot y))
(deftemplate line (slot from) (slot to))
(deftemplate edge (slot from) (slot to) (slot dx) (slot dy) (slot label (default unknown)))
(deftemplate junction (slot at) (slot kind) (slot a) (slot b) (slot c (default none)))
(deftemplate reading (slot id (default-dynamic (gensym*))) (slot kind) (slot a) (slot b) (slot c (default none)))
(deftemplate option (slot at) (slot reading) (slot to) (slot label))

; The lines a, b and c go anticlockwise, from after the widest gap.
(deffacts catalogue
  (reading (kind ell) (a in) (b out)) (reading (kind ell) (a out) (b in))
  (reading (kind ell) (a convex) (b in)) (reading (kind ell) (a out) (b convex))
  (reading (kind ell) (a concave) (b out)) (reading (kind ell) (a in) (b concave))
  (reading (kind arrow) (a in) (b convex) (c out))
  (reading (kind arrow) (a convex) (b concave) (c convex)) (reading (kind arrow) (a concave) (b convex) (c concave))
  (reading (kind fork) (a convex) (b convex) (c convex)) (reading (kind fork) (a concave) (b concave) (c concave))
  (reading (kind fork) (a out) (b in) (c concave)) (reading (kind fork) (a concave) (b out) (c in))
  (reading (kind fork) (a in) (b concave) (c out))
  (reading (kind tee) (a out) (b convex) (c in)) (reading (kind tee) (a out) (b concave) (c in))
  (reading (kind tee) (a out) (b in) (c in)) (reading (kind tee) (a out) (b out) (c in))
  (opposite convex convex) (opposite concave concave) (opposite in out) (opposite out in)
  (after draw split) (after split classify) (after classify propose) (after propose outline)
  (after outline filter) (after filter label) (after label report)
  (stage (name draw)))

(defrule next-stage (declare (salience -1)) ?stage <- (stage (name ?name)) (after ?name ?next) =>
  (modify ?stage (name ?next)))

; The scene: staircases of one to four steps, in oblique projection. Every third partly hides a block.

(deffunction vertex (?figure ?x ?y)
  (bind ?id (+ (* ?figure 1000000) (* (+ ?x 100) 1000) ?y))
  (assert (point (id ?id) (figure ?figure) (x (+ ?x (* 300 ?figure))) (y ?y)))
  ?id)

(deffunction segment (?figure ?x ?y ?to-x ?to-y)
  (assert (line (from (vertex ?figure ?x ?y)) (to (vertex ?figure ?to-x ?to-y)))))

; A line of the stairs' profile, its copy at the back, and the line that joins their ends.
(deffunction extrude (?figure ?x ?y ?to-x ?to-y)
  (segment ?figure ?x ?y ?to-x ?to-y)
  (segment ?figure (+ ?x 9) (+ ?y 7) (+ ?to-x 9) (+ ?to-y 7))
  (segment ?figure ?to-x ?to-y (+ ?to-x 9) (+ ?to-y 7)))

(deffunction staircase (?figure ?steps ?tread ?rise)
  (bind ?x (* ?steps ?tread))
  (bind ?y 0)
  (segment ?figure 0 0 ?x 0)
  (segment ?figure ?x 0 (+ ?x 9) 7)
  (loop-for-count ?steps
    (extrude ?figure ?x ?y ?x (+ ?y ?rise))
    (bind ?y (+ ?y ?rise))
    (extrude ?figure ?x ?y (- ?x ?tread) ?y)
    (bind ?x (- ?x ?tread)))
  (if (<> (mod ?figure 3) 0) then (segment ?figure 0 0 0 ?y) (return))
  (segment ?figure 0 0 0 4) (segment ?figure 0 4 0 10) (segment ?figure 0 10 0 17) (segment ?figure 0 17 0 ?y)
  (segment ?figure 0 4 -30 4) (segment ?figure 0 10 -30 10) (segment ?figure 0 17 -21 17)
  (segment ?figure -30 4 -30 10) (segment ?figure -30 10 -21 17))

(defrule draw (stage (name draw)) =>
  (loop-for-count (?n ?*figures*) (staircase ?n (+ 1 (mod ?n 4)) (+ 20 (mod (* ?n 7) 23)) (+ 20 (mod (* ?n 5) 17)))))

; The junctions.

(defrule split
  (stage (name split))
  ?line <- (line (from ?p) (to ?q))
  (point (id ?p) (x ?px) (y ?py))
  (point (id ?q) (x ?qx) (y ?qy))
  =>
  (retract ?line)
  (assert (edge (from ?p) (to ?q) (dx (- ?qx ?px)) (dy (- ?qy ?py)))
          (edge (from ?q) (to ?p) (dx (- ?px ?qx)) (dy (- ?py ?qy)))))

; Positive if the second direction is less than half a turn anticlockwise from the first.
(deffunction cross (?ax ?ay ?bx ?by) (- (* ?ax ?by) (* ?ay ?bx)))

(defrule two-lines
  (stage (name classify))
  (edge (from ?p) (to ?a) (dx ?ax) (dy ?ay))
  (edge (from ?p) (to ?b&~?a) (dx ?bx) (dy ?by))
  (test (> (cross ?ax ?ay ?bx ?by) 0))
  (not (edge (from ?p) (to ~?a&~?b)))
  =>
  (assert (junction (at ?p) (kind ell) (a ?a) (b ?b))))

(defrule three-lines
  (stage (name classify))
  (edge (from ?p) (to ?a) (dx ?ax) (dy ?ay))
  (edge (from ?p) (to ?b&~?a) (dx ?bx) (dy ?by))
  (test (> (cross ?ax ?ay ?bx ?by) 0))
  (edge (from ?p) (to ?c&~?a&~?b) (dx ?cx) (dy ?cy))
  (test (> (cross ?bx ?by ?cx ?cy) 0))
  (not (junction (at ?p)))
  =>
  (bind ?span (cross ?ax ?ay ?cx ?cy))
  (bind ?kind (if (> ?span 0) then arrow else (if (= ?span 0) then tee else fork)))
  (assert (junction (at ?p) (kind ?kind) (a ?a) (b ?b) (c ?c))))

(defrule propose
  (stage (name propose))
  (junction (at ?p) (kind ?kind) (a ?a) (b ?b) (c ?c))
  (reading (id ?reading) (kind ?kind) (a ?on-a) (b ?on-b) (c ?on-c))
  =>
  (assert (option (at ?p) (reading ?reading) (to ?a) (label ?on-a))
          (option (at ?p) (reading ?reading) (to ?b) (label ?on-b)))
  (if (neq ?c none) then (assert (option (at ?p) (reading ?reading) (to ?c) (label ?on-c)))))

; The outline of each figure occludes the background. It is followed clockwise from the leftmost point.

(defrule start-outline
  (stage (name outline))
  (point (id ?p) (figure ?figure) (x ?x))
  (not (point (figure ?figure) (x ?other&:(< ?other ?x))))
  (junction (at ?p) (kind ell) (b ?next))
  =>
  (assert (outline ?p ?next)))

(defrule outline-after-a (stage (name outline)) (outline ?p ?q) (junction (at ?q) (a ?p) (b ?b) (c ?c)) =>
  (assert (outline ?q (if (eq ?c none) then ?b else ?c))))
(defrule outline-after-b (stage (name outline)) (outline ?p ?q) (junction (at ?q) (a ?a) (b ?p)) =>
  (assert (outline ?q ?a)))
(defrule outline-after-c (stage (name outline)) (outline ?p ?q) (junction (at ?q) (b ?b) (c ?p)) =>
  (assert (outline ?q ?b)))

; The filtering.

(defrule against-outline
  (stage (name filter))
  (outline ?p ?q)
  (option (at ?p) (reading ?reading) (to ?q) (label ~out))
  =>
  (assert (rejected ?p ?reading)))

(defrule against-neighbour
  (stage (name filter))
  (option (at ?p) (reading ?reading) (to ?q) (label ?label))
  (opposite ?label ?opposite)
  (not (option (at ?q) (to ?p) (label ?opposite)))
  =>
  (assert (rejected ?p ?reading)))

(defrule discard (declare (salience 1)) (rejected ?p ?reading) ?option <- (option (at ?p) (reading ?reading)) =>
  (retract ?option))

(defrule label
  (stage (name label))
  ?edge <- (edge (from ?p) (to ?q) (label unknown))
  (option (at ?p) (to ?q) (label ?label))
  (not (option (at ?p) (to ?q) (label ~?label)))
  =>
  (modify ?edge (label ?label)))

(defrule report (stage (name report)) (edge (from ?p) (to ?q&:(< ?p ?q)) (label ?label)) =>
  (println ?p " " ?q " " ?label))
