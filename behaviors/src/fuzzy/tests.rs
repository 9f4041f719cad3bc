//! Systems small enough to work out by hand, and files that must be refused.

use ethogram_core::files::Source;

use super::System;

const VARIABLES: &str = r#"
[inputs]
a = { range = [0, 10], sets = { low = [0, 0, 10], high = [0, 10, 10], five = { mean = 5, sd = 1 } } }
b = { range = [0, 10], sets = { low = [0, 0, 2, 4], high = [6, 8, 10, 10] }, default = 10 }
[outputs]
"#;
const RAMPS: &str = "y = { range = [0, 3], sets = { down = [0, 0, 3], up = [0, 3, 3] } }";
const NUMBERS: &str = "y = { range = [0, 1], sets = { down = 0, up = 1 } }";

fn read(rules: &str, outputs: &str) -> Result<System, String> {
    let text = format!("rules = [{rules}]{VARIABLES}{outputs}");
    System::read(&Source::new("system.toml", &text)).map_err(|errors| errors.to_string())
}

#[track_caller]
fn assert_gives(system: &System, inputs: &[f64], expected: f64) {
    let value = system.evaluate(inputs)[0].unwrap();
    assert!((value - expected).abs() < 1e-5, "{inputs:?} gives {value}, not {expected}");
}

#[test]
fn a_shoulder_is_whole_at_its_peak_and_its_centroid_is_a_third_along() {
    let system = read("{ all.a = 'low', then.y = 'down' }, { all.a = 'high', then.y = 'up' }", RAMPS).unwrap();
    assert_gives(&system, &[0.0], 1.0);
    assert_gives(&system, &[10.0], 2.0);
    assert_gives(&system, &[5.0], 1.5);
}

#[test]
fn an_input_out_of_range_counts_as_the_nearer_end() {
    let system = read("{ all.a = 'low', then.y = 'down' }, { all.a = 'high', then.y = 'up' }", NUMBERS).unwrap();
    assert_gives(&system, &[-7.0], 0.0);
    assert_gives(&system, &[f64::INFINITY], 1.0);
}

#[test]
fn a_missing_input_takes_its_default_or_leaves_no_output() {
    let system = read("{ any.b = 'high', then.y = 'up' }", NUMBERS).unwrap();
    assert_gives(&system, &[1.0, f64::NAN], 1.0);
    assert_eq!(system.evaluate(&[f64::NAN, 9.0]), [None]);
    assert_eq!(system.evaluate(&[]), [None]);
}

#[test]
fn when_no_rule_fires_an_output_is_its_default_or_nothing() {
    let rule = "{ all.b = 'high', then.y = 'up' }";
    assert_eq!(read(rule, RAMPS).unwrap().evaluate(&[1.0, 5.0]), [None]);
    let system = read(rule, &NUMBERS.replace("range", "default = 0.25, range")).unwrap();
    assert_gives(&system, &[1.0, 5.0], 0.25);
    assert_eq!(system.strongest_rule(&[1.0, 5.0]), None);
}

#[test]
fn the_first_set_can_be_negated_and_a_weight_scales_its_rule() {
    let rules = "{ all.a = 'low', then.y = 'down', weight = 0.5 }, { all.a = 'not low', then.y = 'up' }";
    let system = read(rules, NUMBERS).unwrap();
    assert_gives(&system, &[4.0], 0.4 / (0.3 + 0.4));
    assert_eq!(system.strongest_rule(&[4.0]), Some((2, 0.4)));
}

#[test]
fn all_takes_the_weakest_condition_and_any_the_strongest() {
    let rules =
        "{ all = { a = 'five', b = 'low' }, then.y = 'up' }, { any = { a = 'low', b = 'low' }, then.y = 'down' }";
    let one_sd = 0.606_530_66;
    assert_gives(&read(rules, NUMBERS).unwrap(), &[6.0, 2.5], one_sd / (one_sd + 0.75));
}

#[test]
fn each_output_hears_only_the_rules_that_name_it() {
    let outputs = format!("{NUMBERS}\n{}", NUMBERS.replace("y =", "z ="));
    let system = read("{ all.a = 'low', then.y = 'up' }, { all.b = 'low', then.z = 'up' }", &outputs).unwrap();
    assert_eq!(system.evaluate(&[1.0, 9.0]), [Some(1.0), None]);
}

#[test]
fn what_would_panic_or_mislead_is_refused_with_its_line() {
    let good = "{ all.a = 'low', then.y = 'up' }";
    let up = |set: &str| format!("y = {{ range = [0, 1], sets = {{ down = [0, 0, 1], up = {set} }} }}");
    for (rules, outputs, expected) in [
        ("", RAMPS.into(), "from 1 to 4096 rules"),
        ("{ all.a = 'lwo', then.y = 'up' }", RAMPS.into(), "did you mean `low`?"),
        ("{ all.c = 'low', then.y = 'up' }", RAMPS.into(), "no input `c`"),
        ("{ all = {}, then.y = 'up' }", RAMPS.into(), "`all` must be a table"),
        ("{ then.y = 'up' }", RAMPS.into(), "one of `all` and `any`"),
        ("{ all.a = 'low', then.y = 'not up' }", RAMPS.into(), "only in a condition"),
        ("{ all.a = 'low', then.y = 'up', weight = 2 }", RAMPS.into(), "from 0 to 1"),
        (good, up("[1, 0.5, 0]"), "rising order"),
        (good, up("[0, 1]"), "3 or 4 corners"),
        (good, up("[2, 3, 4]"), "wholly outside"),
        (good, up("[0.5, 0.5001, 0.5002]"), "under 1/1000"),
        (good, up("{ mean = 1, sd = 0 }"), "positive `sd`"),
        (good, up("0.5"), "all numbers or all shapes"),
        (good, RAMPS.replace("[0, 3],", "[3, 3],"), "must rise"),
        (good, format!("{RAMPS}\n{}", RAMPS.replace("y =", "z =")), "no rule sets `z`"),
    ] {
        let error = read(rules, &outputs).err().unwrap_or_default();
        assert!(error.contains(expected) && error.contains("system.toml:"), "no `{expected}` in: {error}");
    }
}
