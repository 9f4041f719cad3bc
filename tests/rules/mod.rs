//! The rule engine against what CLIPS 6.4 printed, its refusals, and its limits.

mod mutation;
mod node;

use std::path::PathBuf;

use ethogram_behaviors::rules::{Engine, Limits, Program};
use ethogram_middleware::files::Source;

use crate::process::ethogram;

fn written_programs() -> Vec<PathBuf> {
    let paths = std::fs::read_dir(crate::repository("tests/clips")).unwrap().map(|entry| entry.unwrap().path());
    let mut programs: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "clp")).collect();
    programs.sort();
    assert!(programs.len() >= 6);
    programs
}

/// What a program prints, or its error.
fn run(text: &str, limits: Limits) -> Result<String, String> {
    let program = Program::compile(&[Source::new("test.clp", text)]).map_err(|errors| errors.to_string())?;
    let mut printed = String::new();
    Engine::new(program.into(), limits).start(&mut printed).map_err(|error| error.to_string())?;
    Ok(printed)
}

#[track_caller]
fn assert_stopped(text: &str, words: &[&str]) {
    let error = run(text, Limits::REACTION).expect_err(text);
    assert!(words.iter().all(|word| error.contains(word)), "{words:?} are not all in {error}");
}

#[test]
fn the_command_prints_what_clips_printed() {
    for path in written_programs() {
        let recorded = std::fs::read_to_string(path.with_extension("out")).unwrap();
        assert_eq!(ethogram(&["rules", path.to_str().unwrap()]).ok(), recorded, "{}", path.display());
    }
}

#[test]
fn watch_shows_firings_and_breadth_takes_the_oldest_first() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "(deffacts d (n 1) (n 2)) (defrule r (n ?) (not (m)) =>)").unwrap();
    let path = file.path().to_str().unwrap();
    assert_eq!(ethogram(&["rules", "--watch", path]).ok(), "FIRE    1 r: f-2,*\nFIRE    2 r: f-1,*\n");
    assert_eq!(
        ethogram(&["rules", path, "--watch", "--strategy", "breadth"]).ok(),
        "FIRE    1 r: f-1,*\nFIRE    2 r: f-2,*\n"
    );
}

#[test]
fn bad_input_exits_with_2_and_a_runaway_with_1() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().to_str().unwrap();
    std::fs::write(&file, "(defrule r =>").unwrap();
    assert!(ethogram(&["rules", path]).fails_with(2).contains("never closed"));
    std::fs::write(&file, "(deffunction f (?n) (+ 1 (f ?n))) (defrule deep => (println first) (f 1))").unwrap();
    let finished = ethogram(&["rules", path]);
    assert!(finished.fails_with(1).contains("in the rule `deep`, in the function `f`"));
    assert_eq!(finished.stdout, "first\n");
}

#[test]
fn a_rule_that_binds_pl_and_uses_l_as_in_figure_3_is_refused() {
    let paper = std::fs::read_to_string(crate::repository("tests/clips/paper.clp")).unwrap();
    let misprinted = paper.replace("$?pucks&:(contains$ S1 ?pucks)", "?pl&:(contains$ S1 ?l)");
    assert_stopped(&misprinted, &["`?l`", "`offer-machine-that-has-s1`", "test.clp:15:"]);
}

#[test]
fn what_the_engine_lacks_is_refused_by_name_with_its_line() {
    for (text, name) in [
        ("(defclass A (is-a USER))", "defclass"),
        ("(defmethod f ())", "defmethod"),
        ("(defrule r ?o <- (object (is-a A)) =>)", "object"),
        ("(defrule r => (ppdefrule r))", "ppdefrule"),
        ("(defrule r => (open \"f\" f))", "open"),
        ("(defrule r => (set-strategy lex))", "lex"),
    ] {
        assert_stopped(&format!("\n{text}"), &[name, "not supported", "test.clp:2:"]);
    }
}

#[test]
fn mistakes_that_clips_refuses_are_refused() {
    let template = "(deftemplate t (slot s (allowed-values a b)) (slot n (type INTEGER) (range 0 9) (default ?NONE)))";
    for (text, word) in [
        ("(deffacts d (t (n 1) (s c)))", "allowed values"),
        ("(deffacts d (t (n 10)))", "range"),
        ("(deffacts d (t (n 1.0)))", "INTEGER"),
        ("(deffacts d (t))", "?NONE"),
        ("(defrule r (t (z 1)) =>)", "no slot `z`"),
        ("(defrule r ?f <- (t) => (modify ?f (s c)))", "allowed values"),
        ("(defrule r (not (a ?x)) => (println ?x))", "`?x`"),
        ("(defrule r (or (a ?x) (b)) => (println ?x))", "`?x`"),
        ("(defrule r (a ?x $?x) =>)", "multifield"),
        ("(defrule r => (prinout t))", "`printout`"),
        ("(defrule r => (+ 1 a))", "must be a number"),
        ("(defrule r (declare (salience 10001)) =>)", "salience"),
    ] {
        assert_stopped(&format!("{template}\n{text}"), &[word, "test.clp:2:"]);
    }
}

#[test]
fn every_kind_of_runaway_is_stopped_with_its_rule() {
    for (rule, limit) in [
        ("?f <- (n ?x) => (retract ?f) (assert (n (+ ?x 1)))", "firings"),
        ("=> (while TRUE)", "steps"),
        ("=> (while (neq (read) yes))", "input has ended"),
        ("=> (again)", "nested calls"),
        ("(n ?) (test (again)) =>", "nested calls"),
        ("=> (bind ?s x) (while TRUE (bind ?s (str-cat ?s ?s)))", "limit"),
        (
            "=> (bind ?m (create$ a)) (loop-for-count 18 (bind ?m (create$ ?m ?m))) (while TRUE (subsetp ?m ?m))",
            "steps",
        ),
        ("=> (bind ?m (create$ a)) (loop-for-count 18 (bind ?m (create$ ?m ?m))) (while TRUE (union$ ?m ?m))", "steps"),
        ("(n ?) (n ?) (n ?) (n ?) (n ?) => (assert (n (gensym)))", "limit"),
    ] {
        let text =
            format!("(deffunction again () (eval \"(funcall again)\")) (deffacts d (n 1)) (defrule wild {rule})");
        assert_stopped(&text, &["rule `wild`", limit]);
    }
}

#[test]
fn values_that_a_recursion_holds_count_against_the_limit_of_memory() {
    let mut limits = Limits::PROGRAM;
    limits.bytes = 4 << 20;
    let hoard = "(deffunction longer (?m) (longer (create$ x ?m))) (defrule hoard => (longer (create$)))";
    let error = run(hoard, limits).unwrap_err();
    assert!(error.contains("rule `hoard`") && error.contains("4 MB"), "{error}");
    // As many are made here, and each is freed in turn.
    let churn =
        "(defrule churn => (bind ?m (create$)) (loop-for-count 3000 (bind ?m (create$ x ?m))) (print (length$ ?m)))";
    assert_eq!(run(churn, limits).unwrap(), "3000");
}

#[test]
fn set_functions_on_long_multifields_fit_in_a_reactions_budget() {
    let text = "(defrule r => (bind ?m (create$ a)) (loop-for-count 15 (bind ?m (create$ ?m ?m)))
        (bind ?n (create$ (replace-member$ ?m b a) a))
        (print (subsetp ?m ?n) (union$ ?m ?n) (intersection$ ?m ?n) (difference$ ?n ?m)))";
    assert!(run(text, Limits::REACTION).unwrap().starts_with("TRUE(a b)(a)(b"));
}

#[test]
fn a_function_at_its_pole_is_an_error() {
    for call in ["tan (/ (pi) 2)", "sec (/ (pi) 2)", "cot 0", "csc (pi)", "coth 0", "csch 0", "atanh 1", "log 0"] {
        assert_stopped(&format!("(defrule pole => (print ({call})))"), &["rule `pole`", &call[..3]]);
    }
}

#[test]
fn an_unsupported_call_that_is_never_reached_is_a_warning() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "(defrule dump (crashed) => (save-facts \"f\"))\n(defrule r => (print fine))").unwrap();
    let finished = ethogram(&["rules", file.path().to_str().unwrap()]);
    assert!(finished.ok() == "fine" && finished.stderr.contains("`save-facts` is not supported"), "{finished:?}");
}

#[test]
fn sizes_past_the_stated_limits_are_refused() {
    assert_stopped(&"(".repeat(100_000), &["limit of 128"]);
    assert_stopped(&format!("(defrule r {} =>)", "(or (a) (b))".repeat(40)), &["limit of 1024"]);
    assert_stopped(&format!("(defrule r {} =>)", "(a)".repeat(300)), &["limit of 256"]);
    assert_stopped(&format!("(defrule r (a {}) =>)", "? ".repeat(300)), &["limit of 256"]);
}

#[test]
fn a_file_with_its_own_reset_and_run_runs_once() {
    let text = "(clear) (defrule r (n ?x) => (println ?x)) (reset) (assert (n 1)) (run) (facts) (exit) (println no)";
    assert_eq!(run(text, Limits::REACTION).unwrap(), "1\nf-1     (n 1)\nFor a total of 1 fact.\n");
}
