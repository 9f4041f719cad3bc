//! What is watched: each item as a whole, and for single constructs.

use rustc_hash::FxHashMap;

use super::{Machine, Outcome};
use crate::rules::Value;
use crate::rules::modules::Kind;

/// What `watch` can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::rules) enum Item {
    Facts,
    Rules,
    Activations,
    Globals,
    Focus,
    /// An item of CLIPS's of which this engine prints nothing.
    Silent(&'static str),
}

impl Item {
    /// In CLIPS's order.
    pub(crate) const ALL: [Self; 14] = [
        Self::Facts,
        Self::Silent("instances"),
        Self::Silent("slots"),
        Self::Rules,
        Self::Activations,
        Self::Silent("messages"),
        Self::Silent("message-handlers"),
        Self::Silent("generic-functions"),
        Self::Silent("methods"),
        Self::Silent("deffunctions"),
        Self::Silent("compilations"),
        Self::Silent("statistics"),
        Self::Globals,
        Self::Focus,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Facts => "facts",
            Self::Rules => "rules",
            Self::Activations => "activations",
            Self::Globals => "globals",
            Self::Focus => "focus",
            Self::Silent(name) => name,
        }
    }

    /// The constructs that it can be watched for singly.
    pub(crate) fn kind(self) -> Option<Kind> {
        match self {
            Self::Facts => Some(Kind::Template),
            Self::Rules | Self::Activations => Some(Kind::Rule),
            Self::Globals => Some(Kind::Global),
            Self::Silent("deffunctions") => Some(Kind::Function),
            _ => None,
        }
    }
}

/// What a program has asked to watch, beyond the engine's [`Watch`](crate::rules::Watch).
#[derive(Default)]
pub(in crate::rules) struct WatchList {
    silent: Vec<Item>,
    /// The constructs that were named singly.
    singly: FxHashMap<(Item, usize), bool>,
}

impl WatchList {
    pub(super) fn forget_constructs(&mut self) {
        self.singly.clear();
    }
}

impl Machine<'_> {
    /// Whether an item is watched as a whole.
    #[inline]
    pub(crate) fn watches(&self, item: Item) -> bool {
        let watch = &self.state.watch;
        match item {
            Item::Facts => watch.facts,
            Item::Rules => watch.rules,
            Item::Activations => watch.activations,
            Item::Globals => watch.globals,
            Item::Focus => watch.focus,
            Item::Silent(_) => self.state.watch_list.silent.contains(&item),
        }
    }

    #[inline]
    pub(crate) fn is_watched(&self, item: Item, construct: usize) -> bool {
        let singly = &self.state.watch_list.singly;
        if singly.is_empty() { None } else { singly.get(&(item, construct)).copied() }
            .unwrap_or_else(|| self.watches(item))
    }

    /// Starts or stops watching one construct, or the item as a whole.
    pub(crate) fn set_watched(&mut self, item: Item, construct: Option<usize>, on: bool) {
        let (watch, list) = (&mut self.state.watch, &mut self.state.watch_list);
        if let Some(construct) = construct {
            list.singly.insert((item, construct), on);
            return;
        }
        list.singly.retain(|(own, _), _| *own != item);
        match item {
            Item::Facts => watch.facts = on,
            Item::Rules => watch.rules = on,
            Item::Activations => watch.activations = on,
            Item::Globals => watch.globals = on,
            Item::Focus => watch.focus = on,
            Item::Silent(_) => {
                list.silent.retain(|own| *own != item);
                list.silent.extend(on.then_some(item));
            }
        }
    }

    pub(super) fn set_global(&mut self, at: usize, value: Value) -> Outcome<()> {
        if self.is_watched(Item::Globals, at) {
            self.spend(value.printed_size().saturating_add(self.state.globals[at].printed_size()))?;
            let name = &self.program.globals[at].name;
            self.print(&format!(":== ?*{name}* ==> {value} <== {}\n", self.state.globals[at]));
        }
        self.state.globals[at] = value;
        Ok(())
    }
}
