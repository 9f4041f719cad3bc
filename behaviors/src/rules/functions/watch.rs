//! Functions that choose what the engine prints about its own work.

use super::constructs::{Modules, listing};
use super::{Builtin, MANY, effect};
use crate::rules::Value::{self, Bool, Void};
use crate::rules::runtime::{Item, Machine, Outcome};

pub(super) const FUNCTIONS: &[Builtin] = &[
    effect("watch", 1, MANY, "t", |machine, a| watch(machine, a, true)),
    effect("unwatch", 1, MANY, "t", |machine, a| watch(machine, a, false)),
    effect("get-watch-item", 1, 1, "t", |machine, a| item(machine, &a[0]).map(|item| Bool(machine.watches(item)))),
    effect("list-watch-items", 0, MANY, "t", list),
];

fn item(machine: &mut Machine, name: &Value) -> Outcome<Item> {
    Item::ALL.into_iter().find(|item| item.name() == name.letters()).ok_or_else(|| {
        machine
            .fail(format!("`{}` cannot be watched: use rules, facts, activations, focus, globals or all", name.brief()))
    })
}

fn construct(machine: &mut Machine, item: Item, name: &Value) -> Outcome<usize> {
    let kind = item.kind().ok_or_else(|| machine.fail(format!("`{}` can only be watched as a whole", item.name())))?;
    let found = machine.program.find(kind, name.letters(), machine.state.module);
    found.ok_or_else(|| machine.fail(format!("there is no {} `{}` to watch", kind.keyword(), name.brief())))
}

fn watch(machine: &mut Machine, arguments: &[Value], on: bool) -> Outcome {
    if let [all] = arguments
        && all.letters() == "all"
    {
        Item::ALL.into_iter().for_each(|item| machine.set_watched(item, None, on));
        return Ok(Void);
    }
    let item = item(machine, &arguments[0])?;
    if arguments.len() == 1 {
        machine.set_watched(item, None, on);
    }
    for name in &arguments[1..] {
        let construct = construct(machine, item, name)?;
        machine.set_watched(item, Some(construct), on);
    }
    Ok(Void)
}

fn list(machine: &mut Machine, arguments: &[Value]) -> Outcome {
    let line = |name: &str, on: bool| format!("{name} = {}", if on { "on" } else { "off" });
    let Some((name, names)) = arguments.split_first() else {
        let lines = Item::ALL.map(|item| line(item.name(), machine.watches(item)));
        return listing(machine, vec![(None, lines.into())], None);
    };
    let item = item(machine, name)?;
    let mut sections = vec![(None, vec![line(item.name(), machine.watches(item))])];
    for name in names {
        let construct = construct(machine, item, name)?;
        sections[0].1.push(line(name.letters(), machine.is_watched(item, construct)));
    }
    if let Some(kind) = item.kind().filter(|_| names.is_empty()) {
        sections.extend(Modules::All.sections(machine, |module| {
            let own = machine.program.modules[module].names(kind).iter();
            own.map(|(name, definition)| line(name, machine.is_watched(item, definition.id))).collect()
        }));
    }
    listing(machine, sections, None)
}
