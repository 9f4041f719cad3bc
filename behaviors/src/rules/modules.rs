//! Modules: which names each defines, and which it sees of the others.

use std::sync::Arc;

use indexmap::IndexMap;

use super::Program;

/// The module that every program has.
pub(super) const MAIN: usize = 0;

/// The kinds of construct that a module holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Template,
    Function,
    Global,
    Facts,
    Rule,
}

impl Kind {
    pub(super) const ALL: [Self; 5] = [Self::Template, Self::Function, Self::Global, Self::Facts, Self::Rule];

    pub(super) fn keyword(self) -> &'static str {
        ["deftemplate", "deffunction", "defglobal", "deffacts", "defrule"][self as usize]
    }

    pub(super) fn can_be_exported(self) -> bool {
        matches!(self, Self::Template | Self::Function | Self::Global)
    }
}

/// A construct, by its place in the program's list of its kind. A place is never given out twice.
pub(super) type Construct = (Kind, usize);

#[derive(Clone)]
pub(super) struct Definition {
    pub id: usize,
    /// The constructs that its code names. They cannot be removed before it is.
    pub needs: Arc<[Construct]>,
}

/// What an `export` or an `import` lists.
#[derive(Clone)]
pub(super) enum Selection {
    All,
    AllOf(Kind),
    One(Kind, String),
}

impl Selection {
    pub(super) fn covers(&self, kind: Kind, name: &str) -> bool {
        match self {
            Self::All => kind.can_be_exported(),
            Self::AllOf(own) => *own == kind,
            Self::One(own, own_name) => *own == kind && own_name == name,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Module {
    pub exports: Vec<Selection>,
    /// Each with the module that it comes from.
    pub imports: Vec<(usize, Selection)>,
    /// By kind, in the order of their last definitions.
    names: [IndexMap<String, Definition>; 5],
}

impl Module {
    pub(super) fn names(&self, kind: Kind) -> &IndexMap<String, Definition> {
        &self.names[kind as usize]
    }

    pub(super) fn add(&mut self, (kind, id): Construct, name: &str, needs: Vec<Construct>) {
        self.remove(kind, name);
        self.names[kind as usize].insert(name.to_owned(), Definition { id, needs: needs.into() });
    }

    pub(super) fn remove(&mut self, kind: Kind, name: &str) {
        self.names[kind as usize].shift_remove(name);
    }

    pub(super) fn exports(&self, kind: Kind, name: &str) -> bool {
        self.exports.iter().any(|selection| selection.covers(kind, name))
    }
}

impl Program {
    pub(super) fn module_name(&self, module: usize) -> &str {
        self.modules.get_index(module).map_or("", |(name, _)| name)
    }

    /// The module and the rest of `MODULE::name`. A name without a module is in `current`.
    pub(super) fn split<'a>(&self, name: &'a str, current: usize) -> (usize, &'a str) {
        let qualified = name.split_once("::").and_then(|(module, rest)| match module {
            "" => Some((current, rest)),
            _ => Some((self.modules.get_index_of(module)?, rest)),
        });
        qualified.unwrap_or((current, name))
    }

    /// The modules whose construct of this name `module` imports, directly or through others.
    pub(super) fn exporters(&self, kind: Kind, name: &str, module: usize) -> Vec<usize> {
        let (mut reached, mut next) = (vec![module], 0);
        while let Some(&importer) = reached.get(next) {
            for (from, selection) in &self.modules[importer].imports {
                if selection.covers(kind, name) && self.modules[*from].exports(kind, name) && !reached.contains(from) {
                    reached.push(*from);
                }
            }
            next += 1;
        }
        reached.retain(|&other| other != module && self.modules[other].names(kind).contains_key(name));
        reached
    }

    /// What `name` means in the module `current`: the module that defines it, and its place.
    pub(super) fn locate(&self, kind: Kind, name: &str, current: usize) -> Option<(usize, usize)> {
        let (module, name) = self.split(name, current);
        let in_module = |module: usize| Some((module, self.modules[module].names(kind).get(name)?.id));
        in_module(module).or_else(|| in_module(*self.exporters(kind, name, module).first()?))
    }

    pub(super) fn find(&self, kind: Kind, name: &str, current: usize) -> Option<usize> {
        self.locate(kind, name, current).map(|(_, id)| id)
    }

    /// All constructs of a kind, module by module.
    pub(super) fn all(&self, kind: Kind) -> impl Iterator<Item = (&str, usize)> {
        self.modules.values().flat_map(move |module| module.names(kind)).map(|(name, it)| (name.as_str(), it.id))
    }

    /// The name of another construct that needs this one.
    pub(super) fn user_of(&self, construct: Construct) -> Option<&str> {
        let lists = self.modules.values().flat_map(|module| Kind::ALL.map(|kind| (kind, module.names(kind))));
        let mut all = lists.flat_map(|(kind, names)| names.iter().map(move |(name, it)| (kind, name, it)));
        let user = all.find(|(kind, _, it)| (*kind, it.id) != construct && it.needs.contains(&construct));
        user.map(|(_, name, _)| name.as_str())
    }
}
