//! What `check` finds in a file.

use super::load;

fn errors(text: &str) -> Vec<String> {
    let errors = load(text).map(drop).expect_err("the file has a mistake");
    errors.iter().map(|e| format!("{}: {} ({})", e.place().unwrap(), e.message(), e.advice().unwrap_or(""))).collect()
}

#[test]
fn each_mistake_is_named_with_its_line() {
    for (states, expected) in [
        ("a.run = 'wait'\nb.run = 'wait'", "m.toml:3: the state `b` is unreachable"),
        ("a = { run = 'wait', on.failure = 'b' }\nb.run = 'wait'", "m.toml:3: the state `b` is unreachable"),
        ("a = { run = 'act', on.success = 'success' }", "m.toml:2: `a` can end in failure, and nothing handles"),
        ("a = { run = 'wait', within = '1 s' }", "`a` can end in timeout"),
        ("a = { run = 'wait', pre = 'f0' }", "`a` can end in failure"),
        ("a.run = 'wiat'", "`wiat` is no behaviour or machine (did you mean `wait`?)"),
        ("a = { run = 'wait', for = '1 s', on.success = 'sucess' }", "did you mean `success`?"),
        ("a = { run = 'wait', untill = 'f0' }", "did you mean `until`?"),
        ("a = { run = 'wait', until = 'f9' }", "unknown fact `f9`"),
        ("a = { run = 'act', with.bye = '1 m' }", "`act` has no parameter `bye`"),
        ("a = { run = 'act', with.by = 3 }", "`3` needs a unit"),
        ("a = { run = 'act', with.by = '$f0' }", "is true or false, and a length is needed"),
        ("a = { run = 'act', with.by = '$far' }", "unknown parameter `$far`"),
        ("a = { run = 'wait', retries = -1 }", "whole number"),
        ("a = { run = 'wait', on.success = [{ when = 'f0', to = 'a' }] }", "a transition ends with"),
        ("a = { run = 'wait', guards = [{ when = 'f0', to = 'a' }] }", "cannot lead back"),
        ("a.run = 'm'", "the machine `m` runs itself"),
        ("success.run = 'wait'", "`success` is an outcome"),
        ("'a/b'.run = 'wait'", "cannot be a name"),
        ("", "has no states"),
    ] {
        let found = errors(&format!("[machines.m.states]\n{states}"));
        assert!(found.len() == 1 && found[0].contains(expected), "{states}: {found:#?}");
    }
}

#[test]
fn an_inner_machines_outcomes_must_be_handled_where_it_is_used() {
    let inner = "[machines.inner]\nwithin = '5 s'\nstates.a = { run = 'wait', until = 'f0', on.success = 'success' }";
    let outer = |on| format!("[machines.outer.states.inner]\non = {{ {on} }}\n{inner}");
    assert!(errors(&outer("success = 'success'"))[0].contains("`inner` can end in timeout"));
    assert!(load(&outer("success = 'success', timeout = 'failure'")).is_ok());
}

#[test]
fn machines_nest_32_deep_and_no_deeper() {
    let chain = |depth: usize| {
        let links = (1..depth).map(|level| format!("machines.m{level}.states.s.run = 'm{}'\n", level + 1));
        links.collect::<String>() + &format!("machines.m{depth}.states.s.run = 'wait'")
    };
    assert!(load(&chain(32)).is_ok());
    assert!(errors(&chain(500))[0].contains("at most 32 deep"));
}
