; Deffacts and dynamic defaults may read a global that is defined after them.
(deffacts start (limit ?*limit* (* 2 ?*limit*)))
(deftemplate order (slot due (default-dynamic (+ 1 ?*limit*))))
(defglobal ?*limit* = 3)
(defrule show (limit $?all) =>
  (bind ?*limit* 10)
  (println ?all " " (fact-slot-value (assert (order)) due)))
