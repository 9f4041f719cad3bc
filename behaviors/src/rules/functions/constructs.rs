//! Functions that list, add and remove constructs, and that move between modules.

use super::{Builtin, MANY, effect};
use crate::rules::Value::{self, Bool, Void};
use crate::rules::modules::Kind;
use crate::rules::runtime::{Machine, Outcome};

/// The four functions that each kind of construct has, and the others.
macro_rules! functions {
    ($($kind:ident $keyword:literal $plural:literal;)+ [$($other:expr),+ $(,)?]) => {
        &[
            $(
                effect(concat!("get-", $keyword, "-list"), 0, 1, "t", |machine, a| names(machine, Kind::$kind, a)),
                effect(concat!("list-", $plural), 0, 1, "t", |machine, a| list(machine, Kind::$kind, a)),
                effect(concat!($keyword, "-module"), 1, 1, "t", |machine, a| Ok(owner(machine, Kind::$kind, &a[0]))),
                effect(concat!("un", $keyword), 1, 1, "t", |machine, a| machine.undefine(Kind::$kind, a[0].letters())),
            )+
            $($other),+
        ]
    };
}

pub(super) const FUNCTIONS: &[Builtin] = functions! {
    Template "deftemplate" "deftemplates";
    Function "deffunction" "deffunctions";
    Global "defglobal" "defglobals";
    Facts "deffacts" "deffacts";
    Rule "defrule" "defrules";
    [
        effect("rules", 0, 1, "t", |machine, a| list(machine, Kind::Rule, a)),
        effect("show-defglobals", 0, 1, "t", show_globals),
        effect("build", 1, 1, "t", |machine, a| machine.build(a[0].letters())),
        effect("clear", 0, 0, "*", clear),
        effect("refresh", 1, 1, "t", refresh),
        effect("get-defmodule-list", 0, 0, "*", |machine, _| Ok(module_names(machine, 0..machine.program.modules.len()))),
        effect("list-defmodules", 0, 0, "*", list_modules),
        effect("get-current-module", 0, 0, "*", |machine, _| Ok(module_name(machine, Some(machine.state.module)))),
        effect("set-current-module", 1, 1, "t", set_current_module),
        effect("focus", 1, MANY, "t", focus),
        effect("get-focus", 0, 0, "*", |machine, _| Ok(module_name(machine, machine.state.agenda.focus.last().copied()))),
        effect("pop-focus", 0, 0, "*", pop_focus),
        effect("clear-focus-stack", 0, 0, "*", clear_focus_stack),
        effect("get-focus-stack", 0, 0, "*", focus_stack),
        effect("list-focus-stack", 0, 0, "*", list_focus_stack),
    ]
};

/// What a function's optional module means.
#[derive(Clone, Copy)]
pub(super) enum Modules {
    One(usize),
    /// `*`.
    All,
}

impl Modules {
    /// Without a name it is the current module.
    pub(super) fn named(machine: &mut Machine, name: Option<&Value>) -> Outcome<Self> {
        match name.map(Value::letters) {
            None => Ok(Self::One(machine.state.module)),
            Some("*") => Ok(Self::All),
            Some(name) => {
                let module = machine.program.modules.get_index_of(name);
                module.map(Self::One).ok_or_else(|| machine.fail(format!("there is no module `{name:.80}`")))
            }
        }
    }

    /// The lines of each module, under its name if all were asked for.
    pub(super) fn sections(self, machine: &Machine, lines: impl Fn(usize) -> Vec<String>) -> Vec<Section> {
        match self {
            Self::One(module) => vec![(None, lines(module))],
            Self::All => (0..machine.program.modules.len()).map(|module| (Some(module), lines(module))).collect(),
        }
    }
}

/// Lines, and the module whose name stands above them.
pub(super) type Section = (Option<usize>, Vec<String>);

/// Prints sections, and then how many of `noun` they list.
pub(super) fn listing(machine: &mut Machine, sections: Vec<Section>, noun: Option<&str>) -> Outcome {
    let (mut text, mut count) = (String::new(), 0);
    for (module, lines) in sections {
        text.extend(module.map(|module| format!("{}:\n", machine.program.module_name(module))));
        text.extend(lines.iter().map(|line| format!("{}{line}\n", if module.is_some() { "   " } else { "" })));
        count += lines.len();
    }
    if let Some(noun) = noun.filter(|_| count > 0) {
        let plural = if count == 1 || noun.ends_with('s') { "" } else { "s" };
        text += &format!("For a total of {count} {noun}{plural}.\n");
    }
    machine.spend(text.len())?;
    machine.print(&text);
    Ok(Void)
}

fn sections_of(machine: &mut Machine, kind: Kind, module: &[Value]) -> Outcome<Vec<Section>> {
    let modules = Modules::named(machine, module.first())?;
    Ok(modules.sections(machine, |module| machine.program.modules[module].names(kind).keys().cloned().collect()))
}

fn names(machine: &mut Machine, kind: Kind, module: &[Value]) -> Outcome {
    let mut names = Vec::new();
    for (module, own) in sections_of(machine, kind, module)? {
        let prefix = module.map(|module| format!("{}::", machine.program.module_name(module))).unwrap_or_default();
        names.extend(own.iter().map(|name| Value::symbol(&format!("{prefix}{name}"))));
    }
    machine.spend(names.len()).map(|()| Value::multi(names))
}

fn list(machine: &mut Machine, kind: Kind, module: &[Value]) -> Outcome {
    let sections = sections_of(machine, kind, module)?;
    listing(machine, sections, Some(kind.keyword()))
}

/// The module and the place of a construct. If there is none, that is reported, and the program goes on.
pub(super) fn located(machine: &mut Machine, kind: Kind, name: &Value) -> Option<(usize, usize)> {
    let found = machine.program.locate(kind, name.letters(), machine.state.module);
    if found.is_none() {
        machine.report_and_continue(format!("there is no {} `{}`", kind.keyword(), name.brief()));
    }
    found
}

fn owner(machine: &mut Machine, kind: Kind, name: &Value) -> Value {
    let module = located(machine, kind, name).map(|(module, _)| module);
    module_name(machine, module)
}

fn show_globals(machine: &mut Machine, module: &[Value]) -> Outcome {
    let modules = Modules::named(machine, module.first())?;
    machine.spend(machine.state.globals.iter().fold(0, |size, value| value.printed_size().saturating_add(size)))?;
    let sections = modules.sections(machine, |module| {
        let globals = machine.program.modules[module].names(Kind::Global).iter();
        globals.map(|(name, global)| format!("?*{name}* = {}", machine.state.globals[global.id])).collect()
    });
    listing(machine, sections, None)
}

/// One that stands by itself in a file is the script's to do.
fn clear(machine: &mut Machine, _: &[Value]) -> Outcome {
    machine.report_and_continue("`clear` does nothing inside a construct or another call".into());
    Ok(Void)
}

fn refresh(machine: &mut Machine, name: &[Value]) -> Outcome {
    located(machine, Kind::Rule, &name[0]).map_or(Ok(()), |(_, rule)| machine.refresh(rule)).map(|()| Void)
}

/// `FALSE` for no module.
fn module_name(machine: &Machine, module: Option<usize>) -> Value {
    module.map_or(Bool(false), |module| Value::symbol(machine.program.module_name(module)))
}

fn module_names(machine: &Machine, modules: impl Iterator<Item = usize>) -> Value {
    Value::multi(modules.map(|module| module_name(machine, Some(module))))
}

fn list_modules(machine: &mut Machine, _: &[Value]) -> Outcome {
    listing(machine, vec![(None, machine.program.modules.keys().cloned().collect())], Some("defmodule"))
}

/// If there is no such module, that is reported, and the program goes on.
fn module_named(machine: &mut Machine, name: &Value) -> Option<usize> {
    let found = machine.program.modules.get_index_of(name.letters());
    if found.is_none() {
        machine.report_and_continue(format!("there is no module `{}`", name.brief()));
    }
    found
}

fn set_current_module(machine: &mut Machine, name: &[Value]) -> Outcome {
    let before = machine.state.module;
    machine.state.module = module_named(machine, &name[0]).unwrap_or(before);
    Ok(module_name(machine, Some(before)))
}

fn focus(machine: &mut Machine, names: &[Value]) -> Outcome {
    for name in names.iter().rev() {
        let Some(module) = module_named(machine, name) else { return Ok(Bool(false)) };
        machine.focus(module)?;
    }
    Ok(Bool(true))
}

fn pop_focus(machine: &mut Machine, _: &[Value]) -> Outcome {
    let module = machine.pop_focus();
    Ok(module_name(machine, module))
}

fn clear_focus_stack(machine: &mut Machine, _: &[Value]) -> Outcome {
    while machine.pop_focus().is_some() {}
    Ok(Void)
}

fn focus_stack(machine: &mut Machine, _: &[Value]) -> Outcome {
    machine.spend(machine.state.agenda.focus.len())?;
    Ok(module_names(machine, machine.state.agenda.focus.iter().rev().copied()))
}

fn list_focus_stack(machine: &mut Machine, _: &[Value]) -> Outcome {
    let lines = focus_stack(machine, &[])?.fields().iter().map(Value::to_string).collect();
    listing(machine, vec![(None, lines)], None)
}
