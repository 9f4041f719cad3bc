//! A tree file as it is written, with the files that it includes.

use std::collections::BTreeSet;

use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostic, Diagnostics, File, Source};
use indexmap::IndexMap;

use super::limits::{MAX_BYTES, MAX_CANDIDATES, MAX_ERRORS, MAX_FILES};
use super::model::{self, Model, Role};
use super::xml::{self, Element};

const SECTIONS: [&str; 3] = ["BehaviorTree", "include", "TreeNodesModel"];

/// The trees of a file and of all that it includes, and the nodes that their `TreeNodesModel`s declare.
pub struct TreeFile {
    /// Each `<BehaviorTree>`, by its ID.
    pub(super) trees: IndexMap<String, Element>,
    pub(super) declared: Vec<Model>,
    /// `main_tree_to_execute`, or else the only tree of the first file.
    main: Option<Located<String>>,
    source: Source,
}

struct Reading {
    file: TreeFile,
    /// One file has many names, so it is known by its text. The flag says that its includes are being read.
    seen: Vec<(Source, bool)>,
    errors: Diagnostics,
}

impl TreeFile {
    /// Reads `file` and what it includes. A file that is included twice is read once.
    pub fn read(file: &File) -> Result<Self, Diagnostics> {
        let source = file.text()?;
        let file = Self { trees: IndexMap::new(), declared: Vec::new(), main: None, source: source.clone() };
        let mut reading = Reading { file, seen: Vec::new(), errors: Diagnostics::default() };
        if let Err(error) = reading.document(&source) {
            reading.errors.add(error);
        }
        reading.errors.or_ok(reading.file)
    }

    /// The nodes that are declared, and are neither subtrees nor built in.
    pub fn declared(&self) -> impl Iterator<Item = &Model> {
        let built_in = super::standard::models();
        self.declared.iter().filter(move |model| model.role != Role::SubTree && !built_in.contains_key(&model.id))
    }

    /// The kinds of node that its trees use.
    pub fn node_ids(&self) -> BTreeSet<&str> {
        let (mut ids, mut waiting) = (BTreeSet::new(), Vec::from_iter(self.trees.values().flat_map(|it| &it.children)));
        while let Some(node) = waiting.pop() {
            ids.insert(node.get("ID").map_or(node.name.as_str(), |id| id));
            waiting.extend(&node.children);
        }
        ids
    }

    /// The index of the tree that is called `id`, or else of the main one.
    pub(super) fn find(&self, id: Option<&str>) -> Result<usize, Diagnostic> {
        let names = self.trees.keys().take(MAX_CANDIDATES);
        let unknown = |id: &str| Diagnostic::new(format!("there is no tree `{id}`")).suggest(id, names);
        let top = self.source.line(1);
        match (id, &self.main) {
            _ if self.trees.is_empty() => Err(top.error("the file has no <BehaviorTree>")),
            (Some(id), _) => self.trees.get_index_of(id).ok_or_else(|| unknown(id)),
            (None, Some(main)) => self.trees.get_index_of(&main.value).ok_or_else(|| unknown(main).at(&main.place)),
            (None, None) if self.trees.len() == 1 => Ok(0),
            (None, None) => Err(top
                .error("the file has several trees, and does not say which to run")
                .help("give <root> the attribute main_tree_to_execute=\"ID\"")),
        }
    }
}

impl Reading {
    fn document(&mut self, source: &Source) -> Result<(), Diagnostic> {
        let (index, name) = (self.seen.len(), source.file().name());
        if source.text().len() + self.seen.iter().map(|(seen, _)| seen.text().len()).sum::<usize>() > MAX_BYTES {
            return Err(Diagnostic::new(format!("with `{name}`, the trees are larger than {} MB", MAX_BYTES >> 20)));
        }
        self.seen.push((source.clone(), false));
        let root = xml::parse(source)?;
        check_root(&root)?;
        if index == 0 {
            self.file.main = main_tree(&root);
        }
        self.seen[index].1 = true;
        for section in root.children {
            let outcome = match section.name.as_str() {
                _ if self.errors.len() >= MAX_ERRORS => break,
                "BehaviorTree" => self.tree(section),
                "include" => self.include(&section, source.file()),
                "TreeNodesModel" => model::read(&section).map(|models| self.file.declared.extend(models)),
                other => Err(section.place.error(format!("`<{other}>` cannot be in <root>")).suggest(other, SECTIONS)),
            };
            self.errors.keep(outcome);
        }
        self.seen[index].1 = false;
        Ok(())
    }

    fn tree(&mut self, tree: Element) -> Result<(), Diagnostic> {
        let id = tree_id(&tree);
        if let Some(first) = self.file.trees.get(&id) {
            return Err(tree.place.error(format!("the tree `{id}` is already defined, at {}", first.place)));
        }
        self.file.trees.insert(id, tree);
        Ok(())
    }

    fn include(&mut self, include: &Element, from: &File) -> Result<(), Diagnostic> {
        let path = include.require("path")?;
        if let Some(package) = include.get("ros_pkg") {
            let error = package.error("ROS packages are not searched");
            return Err(error.help("remove `ros_pkg`, and give a path that is relative to this file"));
        }
        let source = from.sibling(path).text().map_err(|error| error.at(&path.place))?;
        match self.seen.iter().find(|(seen, _)| seen.text() == source.text()) {
            Some((_, true)) => Err(path.error(format!("`{}` includes itself, by way of this line", path.value))),
            Some(_) => Ok(()),
            None if self.seen.len() >= MAX_FILES => {
                Err(path.error(format!("trees come from at most {MAX_FILES} files")))
            }
            None => self.document(&source).map_err(|error| error.at(&path.place)),
        }
    }
}

fn check_root(root: &Element) -> Result<(), Diagnostic> {
    if root.name != "root" {
        return Err(root.place.error(format!("the outermost element is `<{}>`, and must be <root>", root.name)));
    }
    match root.get("BTCPP_format") {
        Some(format) if format.trim() != "4" => Err(format
            .error(format!("this is format {}, and only format 4 is read", format.value))
            .help("BehaviorTree.CPP's `convert_v3_to_v4.py` converts format 3")),
        _ => Ok(()),
    }
}

fn tree_id(tree: &Element) -> String {
    tree.get("ID").map_or("BehaviorTree", |id| id.as_str()).to_owned()
}

fn main_tree(root: &Element) -> Option<Located<String>> {
    let trees: Vec<_> = root.children.iter().filter(|section| section.name == "BehaviorTree").collect();
    match (root.get("main_tree_to_execute").filter(|id| !id.is_empty()), trees.as_slice()) {
        (Some(id), _) => Some(id.clone()),
        (None, [only]) => Some(Located { value: tree_id(only), place: only.place.clone() }),
        (None, _) => None,
    }
}
