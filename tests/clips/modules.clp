; A patrol in phases. Each module has an agenda, and sees only what it defines or imports.
(defmodule MAIN (export deftemplate task) (export defglobal ?ALL) (export deffunction say))
(deftemplate task (slot room) (slot done (default no)))
(defglobal ?*rounds* = 0)
(deffunction say ($?words) (println (get-current-module) ": " (implode$ ?words)))
(deffacts start (task (room hall)) (task (room lab)) (note main))
(defrule begin => (focus PLAN ACT) (say stack (get-focus-stack)))
(defrule finish (declare (salience -5)) =>
  (say rounds ?*rounds* (get-focus))
  (facts) (facts ACT) (facts * 2 5 3)
  (println (get-fact-list PLAN) (get-defmodule-list) (get-deftemplate-list *) (get-defrule-list ACT))
  (list-defrules *) (list-deffacts *) (show-defglobals *) (list-defmodules))

(defmodule PLAN (import MAIN ?ALL) (export deftemplate step))
(deftemplate step (slot room))
(defglobal PLAN ?*own* = 3)
(deffacts notes (note plan))
(defrule choose (task (room ?r) (done no)) (note ?n) => (assert (step (room ?r))) (println (get-current-module) " " ?n))

(defmodule ALARM (import MAIN deftemplate task) (import MAIN deffunction ?ALL))
(defrule ring (declare (auto-focus TRUE)) (task (room lab) (done yes)) => (say ring) (list-focus-stack) (return) (say never))
(defrule later (declare (salience -1)) (task (room lab) (done yes)) => (say left on the agenda))

(defmodule ACT (import MAIN ?ALL) (import PLAN deftemplate step))
(defrule go (step (room ?r)) ?t <- (task (room ?r) (done no)) =>
  (bind ?*rounds* (+ ?*rounds* 1))
  (modify ?t (done yes))
  (agenda *)
  (println (deftemplate-module step) (deffunction-module say) (defrule-module PLAN::choose) (any-factp ((?s step)) TRUE)))
(defrule MAIN::last (declare (salience -9)) => (focus ALARM) (println (pop-focus) (get-focus-stack)) (focus ALARM))
