//! What `check` finds in trees and their bindings.

use super::*;

#[test]
fn an_unknown_leaf_port_or_key_is_found_with_its_line() {
    for (body, expected) in [
        ("<Hmu/>", "did you mean `Hum`?"),
        ("<Fly/>", "[actions.Fly]"),
        ("<Hum pich='2'/>", "did you mean `pitch`?"),
        ("<Hum time='2 m'/>", "time"),
        ("<Ride/>", "needs its port `floor`"),
        ("<Sequence><Ride floor='1' load='{load}'/><Hum pitch='{laod}'/></Sequence>", "did you mean `load`?"),
    ] {
        let errors = Files::of_tree(body, "").load().err().unwrap();
        let text = errors.to_string();
        assert!(errors.len() == 1 && text.contains("trees.xml:2:") && text.contains(expected), "{text}");
    }
}

#[test]
fn a_mistake_in_the_bindings_is_found_with_its_line() {
    for (right, wrong, expected) in [
        ("run = \"hum\"", "run = \"hun\"", "did you mean `hum`?"),
        ("charge >= 90", "chrage >= 90", "did you mean `charge`?"),
        ("\"$time\"", "\"$pitch\"", "a time is needed"),
        ("result.load", "result.lode", "load"),
        ("level = \"charge\"", "level = \"result\"", "calls no goal"),
        ("level = \"charge\"", "name = \"charge\"", "cannot be a port"),
        ("Known =", "Sleep =", "is a built-in node"),
        ("Known =", "hum =", "also an action or a behaviour"),
        ("run = \"Visit\"", "run = \"Vist\"", "did you mean `Visit`?"),
        ("progress =", "params.speed = 1\nprogress =", "has no key `speed`"),
        ("[keys]", "[keys]\nlaod = 'number'", "did you mean `load`?"),
        ("within =", "whithin =", "did you mean `within`?"),
    ] {
        let line = 1 + BINDINGS.split_once(right).unwrap().0.matches('\n').count() + usize::from(right == "[keys]");
        let errors = Files::new(TREES, &BINDINGS.replace(right, wrong), "").load().err().unwrap();
        let mut texts = errors.iter().map(ToString::to_string);
        assert!(
            texts.any(|text| text.contains(&format!("bindings.toml:{line}:")) && text.contains(expected)),
            "{errors}"
        );
    }
}

#[test]
fn a_key_carries_one_quantity_and_a_subtrees_constant_fits_the_port_that_it_reaches() {
    let bindings = format!("{}\n[goals.go]\nrun = 'Main'\nparams.far = '1 m'", leaves());
    let errors = Files::new(&document("<Hum time='{far}'/>"), &bindings, "").load().err().unwrap().to_string();
    assert!(errors.contains("`time` of `Hum` is a time, and its key `far` is a length"), "{errors}");
    for (constant, fits) in [("2 s", true), ("2 m", false), ("pause", false)] {
        let body = format!(
            "<SubTree ID='Inner' long='{constant}'/></BehaviorTree><BehaviorTree ID='Inner'><Hum time='{{long}}'/>"
        );
        let errors = Files::of_tree(&body, "params.tree = 'Main'").load().err().map(|errors| errors.to_string());
        assert_eq!(errors.as_ref().map(|it| it.contains("from a <SubTree>")), (!fits).then_some(true), "{errors:?}");
    }
}
