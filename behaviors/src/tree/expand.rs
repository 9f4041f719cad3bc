//! Puts each subtree in where it is used, gives each key its entry, and finds the mistakes that cross trees.

use std::collections::BTreeSet;
use std::rc::Rc;

use ethogram_core::files::{Diagnostic, Diagnostics, nearest, warn};
use indexmap::IndexMap;

use super::blackboard::{Entry, Globals, Key, Scope};
use super::check::{self, Palette};
use super::definition::{Definition, KeyUse, Outer, Spec, Subtree};
use super::file::TreeFile;
use super::limits::{MAX_CANDIDATES, MAX_DEPTH, MAX_ERRORS, MAX_KEYS, MAX_NODES};
use super::standard::Op;

/// A tree that has been checked, and is ready to run.
pub struct Tree {
    pub(super) id: String,
    /// The root is the first, and each comes before its children.
    pub(super) nodes: Vec<Node>,
    /// The blackboard at the start.
    pub(super) entries: Vec<Entry>,
    pub(super) globals: Globals,
}

pub(super) struct Node {
    pub(super) op: Op,
    pub(super) spec: Rc<Spec>,
    pub(super) scope: Rc<Scope>,
    /// The root is its own.
    pub(super) parent: usize,
    pub(super) children: Vec<usize>,
}

/// A tree that is being put in.
struct Frame<'a> {
    tree: usize,
    /// `None` for the main tree.
    call: Option<&'a Subtree>,
    /// The keys that are its own, with their entries.
    own: IndexMap<String, usize>,
    /// The ports that it, or a tree in it, has used.
    used: Vec<bool>,
}

/// What all trees do with one entry.
#[derive(Default)]
struct Usage {
    is_written: bool,
    is_overwritten: bool,
    is_on_port: bool,
}

struct Expansion<'a> {
    file: &'a TreeFile,
    definitions: &'a [Definition],
    frames: Vec<Frame<'a>>,
    nodes: Vec<Node>,
    entries: Vec<Entry>,
    usage: Vec<Usage>,
    /// Each use of a tree, with its definition.
    scopes: Vec<(Rc<Scope>, usize)>,
    keys: usize,
    /// The unused ports that have been judged, by their tree and name. Each is judged once, however often it is used.
    judged: BTreeSet<(usize, &'a str)>,
    errors: &'a mut Diagnostics,
}

impl Tree {
    /// Checks every tree of `file`, and builds the one called `id`, or else the main one. `given` are the keys that
    /// the host fills before it runs.
    pub fn build(file: &TreeFile, id: Option<&str>, palette: &Palette, given: &[&str]) -> Result<Self, Diagnostics> {
        let mut errors = Diagnostics::default();
        let definitions = check::definitions(file, palette, &mut errors);
        let tree = file.find(id).and_then(|main| {
            let (frames, nodes, entries, usage, scopes, judged) = Default::default();
            let (definitions, errors) = (&definitions[..], &mut errors);
            Expansion { file, definitions, frames, nodes, entries, usage, scopes, keys: 0, judged, errors }
                .main(main, given)
        });
        match errors.keep(tree) {
            Some(tree) => errors.or_ok(tree),
            None => Err(errors.sorted()),
        }
    }

    /// Whether a node names this key of the main tree.
    pub fn uses(&self, key: &str) -> bool {
        self.globals.contains_key(key)
    }

    /// The keys of the main tree that some node names.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.globals.keys().map(String::as_str).take(MAX_CANDIDATES)
    }
}

impl<'a> Expansion<'a> {
    fn main(mut self, tree: usize, given: &[&str]) -> Result<Tree, Diagnostic> {
        let globals = self.tree(tree, None, 0, 1)?.own;
        given.iter().filter_map(|key| globals.get(*key)).for_each(|&entry| self.usage[entry].is_written = true);
        if self.definitions.iter().all(|definition| definition.is_whole) {
            self.check_keys(given);
        }
        let id = self.id(tree).to_owned();
        Ok(Tree { id, nodes: self.nodes, entries: self.entries, globals })
    }

    fn id(&self, tree: usize) -> &'a str {
        self.file.trees.get_index(tree).map_or("", |(id, _)| id)
    }

    fn tree(
        &mut self,
        tree: usize,
        call: Option<&'a Subtree>,
        parent: usize,
        depth: usize,
    ) -> Result<Frame<'a>, Diagnostic> {
        let definition = &self.definitions[tree];
        let ports = call.map_or(0, |call| call.ports.len());
        self.keys += definition.keys.len() + ports;
        if self.keys > MAX_KEYS {
            let place = &self.file.trees[tree].place;
            return Err(place.error(format!("with its subtrees put in, a tree has at most {MAX_KEYS} keys")));
        }
        self.frames.push(Frame { tree, call, own: IndexMap::new(), used: vec![false; ports] });
        let key = |(name, usage): (&'a Rc<str>, &KeyUse)| {
            let (entry, is_own) = self.resolve(name);
            self.usage[entry].is_written |= usage.is_written;
            self.usage[entry].is_overwritten |= usage.first_overwrite.is_some();
            self.usage[entry].is_on_port |= usage.is_on_port;
            Key { name: name.clone(), entry, is_own }
        };
        let scope = Rc::new(Scope { keys: definition.keys.iter().map(key).collect() });
        self.scopes.push((scope.clone(), tree));
        if let Some(root) = &definition.root {
            self.node(root, &scope, parent, depth)?;
        }
        Ok(self.frames.remove(self.frames.len() - 1))
    }

    fn node(&mut self, spec: &'a Rc<Spec>, scope: &Rc<Scope>, parent: usize, depth: usize) -> Result<(), Diagnostic> {
        let index = self.nodes.len();
        if depth > MAX_DEPTH || index == MAX_NODES {
            let limit = format!("a tree has at most {MAX_NODES} nodes, and is at most {MAX_DEPTH} deep");
            return Err(spec.place.error(format!("with its subtrees put in, {limit}")));
        }
        self.nodes.get_mut(parent).into_iter().for_each(|parent| parent.children.push(index));
        self.nodes.push(Node { op: spec.model.op, spec: spec.clone(), scope: scope.clone(), parent, children: vec![] });
        spec.children.iter().try_for_each(|child| self.node(child, scope, index, depth + 1))?;
        let Some(call) = &spec.subtree else { return Ok(()) };
        if let Some(first) = self.frames.iter().position(|frame| frame.tree == call.tree) {
            let trees = self.frames[first..].iter().map(|frame| frame.tree).chain([call.tree]);
            let cycle: Vec<_> = trees.map(|tree| self.id(tree)).collect();
            return Err(spec.place.error(format!("`{}` runs itself: {}", cycle[0], cycle.join(" -> "))));
        }
        let frame = self.tree(call.tree, Some(call), index, depth + 1)?;
        self.check_ports(call, &frame);
        Ok(())
    }

    /// The entry that `name` means in the innermost tree, and whether it is that tree's own.
    fn resolve(&mut self, mut name: &'a str) -> (usize, bool) {
        let innermost = self.frames.len() - 1;
        let (mut level, mut is_own, mut constant) = (innermost, true, None);
        loop {
            if let Some(global) = name.strip_prefix('@') {
                (name, level, is_own) = (global, 0, false);
            }
            let frame = &mut self.frames[level];
            let Some(call) = frame.call else { break };
            match call.ports.get_full(name).inspect(|(port, ..)| frame.used[*port] = true).map(|(.., it)| &it.to) {
                Some(Outer::Key(outer)) => name = outer,
                Some(Outer::Constant(value)) => {
                    constant = Some(value.clone());
                    break;
                }
                None if call.autoremap && !name.starts_with('_') => {}
                None => break,
            }
            (level, is_own) = (level - 1, false);
        }
        let entry = *self.frames[level].own.entry(name.to_owned()).or_insert(self.entries.len());
        if entry == self.entries.len() {
            self.usage.push(Usage { is_written: constant.is_some(), ..Usage::default() });
            self.entries.push(Entry { writes: constant.is_some().into(), value: constant });
        }
        (entry, is_own)
    }

    /// A port that a subtree neither uses nor declares is a mistake if it declares its ports.
    fn check_ports(&mut self, call: &'a Subtree, frame: &Frame<'_>) {
        let (definition, id) = (&self.definitions[call.tree], self.id(call.tree));
        let unused = call.ports.iter().zip(&frame.used).filter(|(_, used)| !**used && definition.is_whole);
        for (name, place) in unused.filter_map(|((name, remap), _)| Some((name, remap.undeclared_at.as_ref()?))) {
            if self.judged.len() >= MAX_ERRORS || !self.judged.insert((call.tree, name)) {
                continue;
            }
            let keys = || definition.keys.keys().take(MAX_CANDIDATES);
            if self.file.declared.iter().any(|model| model.id == id) {
                self.errors.add(place.error(format!("`{id}` has no port `{name}`")).suggest(name, keys()));
            } else {
                let hint = nearest(name, keys()).map(|key| format!(": did you mean `{key}`?")).unwrap_or_default();
                warn(format!("{place}: the tree `{id}` does not use its port `{name}`{hint}"));
            }
        }
    }

    fn check_keys(&mut self, given: &[&str]) {
        let is_filled = |key: &Key| {
            let usage = &self.usage[key.entry];
            usage.is_written || (usage.is_overwritten && usage.is_on_port)
        };
        let mut reported = BTreeSet::new();
        for (scope, tree) in &self.scopes {
            for (index, (key, usage)) in scope.keys.iter().zip(self.definitions[*tree].keys.values()).enumerate() {
                let place = usage.first_read.as_ref().or(usage.first_overwrite.as_ref());
                let Some(place) = place.filter(|_| !is_filled(key) && self.errors.len() < MAX_ERRORS) else { continue };
                if !reported.insert((*tree, index)) {
                    continue;
                }
                let filled = scope.keys.iter().take(MAX_CANDIDATES).filter(|key| is_filled(key)).map(|key| &*key.name);
                let in_subtree = key.is_own && !Rc::ptr_eq(scope, &self.scopes[0].0);
                let help = match nearest(&key.name, filled.chain(given.iter().copied().filter(|_| !in_subtree))) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None if usage.first_overwrite.is_some() => "`=` changes an entry, and `:=` makes one".to_owned(),
                    None if in_subtree => format!("give the <SubTree> the attribute {0}=\"{{{0}}}\"", key.name),
                    None => "write it with `:=` or an output port, or give it a value at the start".to_owned(),
                };
                self.errors.add(place.error(format!("nothing writes the key `{}`", key.name)).help(help));
            }
        }
    }
}
