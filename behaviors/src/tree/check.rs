//! Turns each tree of a file into a [`Definition`], and finds the mistakes that show in one node.

use std::rc::Rc;

use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostic, Diagnostics, Place, nearest};
use indexmap::IndexMap;

use super::blackboard::Access;
use super::definition::{Arg, Definition, HOOKS, KeyUse, Outer, Remap, Spec, Subtree};
use super::file::TreeFile;
use super::limits::{MAX_ATTRIBUTES, MAX_CANDIDATES, MAX_ERRORS};
use super::model::{Direction, Model, Port, Role};
use super::script::{self, Script};
use super::standard::{self, Op};
use super::value::{PortType, Value};
use super::xml::{Attribute, Element};

/// The nodes that a host gives to a tree.
pub struct Palette {
    pub(super) leaves: Vec<Model>,
    /// How to give one that is missing. `NAME` in it stands for the node's.
    pub(super) advice: &'static str,
}

struct Checker<'a> {
    file: &'a TreeFile,
    models: IndexMap<String, Rc<Model>>,
    declared: IndexMap<&'a str, &'a Model>,
    advice: &'a str,
    /// Those of the tree in hand.
    keys: IndexMap<Rc<str>, KeyUse>,
    errors: &'a mut Diagnostics,
}

/// One for each tree of the file.
pub(super) fn definitions(file: &TreeFile, palette: &Palette, errors: &mut Diagnostics) -> Vec<Definition> {
    let models = standard::models().into_values().chain(palette.leaves.iter().cloned());
    let models = models.map(|model| (model.id.clone(), Rc::new(model))).collect();
    let declared = file.declared.iter().map(|model| (model.id(), model)).collect();
    let mut checker = Checker { file, models, declared, advice: palette.advice, keys: IndexMap::new(), errors };
    file.trees.values().map(|tree| checker.tree(tree)).collect()
}

/// The key that a port's text names, as `{key}`, or as `{=}` if it is the port's own name.
fn key_in<'a>(text: &'a str, port: &'a str) -> Option<&'a str> {
    match text.trim().strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
        Some("=") => Some(port),
        None if text == "=" => Some(port),
        key => key.filter(|key| !key.is_empty()),
    }
}

/// Whether an attribute is meant as a port. Groot's own, such as `_description`, start with `_`.
fn is_port(attribute: &&Attribute) -> bool {
    !attribute.name.starts_with('_') && !["name", "ID"].contains(&attribute.name.as_str())
}

impl Checker<'_> {
    fn tree(&mut self, tree: &Element) -> Definition {
        let before = self.errors.len();
        if tree.children.len() != 1 && before < MAX_ERRORS {
            let error = tree.place.error(format!("a <BehaviorTree> has one child, not {}", tree.children.len()));
            self.errors.add(error.help("a <Sequence> runs several nodes in turn"));
        }
        let mut is_whole = tree.children.len() == 1;
        let roots: Vec<_> = tree.children.iter().filter_map(|root| self.node(root, &mut is_whole)).collect();
        Definition { root: roots.into_iter().next(), keys: std::mem::take(&mut self.keys), is_whole }
    }

    fn node(&mut self, element: &Element, is_whole: &mut bool) -> Option<Rc<Spec>> {
        if self.errors.len() >= MAX_ERRORS {
            *is_whole = false;
            return None;
        }
        let before = self.errors.len();
        let spec = self.spec(element);
        let spec = self.errors.keep(spec);
        if self.errors.len() > before {
            self.excuse_keys(element);
            // What a subtree writes is known only once it has been put in.
            *is_whole &= spec.is_some() || (element.children.is_empty() && element.name != "SubTree");
        }
        let children = element.children.iter().filter_map(|child| self.node(child, is_whole)).collect();
        let spec = Spec { children, ..spec? };
        self.errors.keep(check_children(&spec, element.children.len()));
        Some(spec.into())
    }

    /// A node with a mistake might write any key that it mentions, so none of those is reported as well.
    fn excuse_keys(&mut self, element: &Element) {
        let texts = element.attributes.iter().map(|it| key_in(&it.value, &it.name).unwrap_or(&it.value));
        let words = texts.flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && !"_@".contains(c)));
        for word in words.filter(|word| !word.is_empty()).take(MAX_ATTRIBUTES) {
            self.key(word, Access::Write, &element.place);
        }
    }

    /// The node without its children.
    fn spec(&mut self, element: &Element) -> Result<Spec, Diagnostic> {
        let tag = Located { value: element.name.clone(), place: element.place.clone() };
        let role = Role::of_tag(&element.name);
        let id = match (role, element.get("ID")) {
            (Some(_), _) => element.require("ID")?,
            (None, Some(id)) if id.value != element.name => {
                return Err(id.error(format!("`<{}>` takes no `ID`", element.name)).help("name a node with `name`"));
            }
            (None, _) => &tag,
        };
        let hooks = self.hooks(element, role == Some(Role::SubTree));
        let (model, args, subtree) = if role == Some(Role::SubTree) {
            let model = Model { op: Op::Pass, ..Model::leaf(id, Role::SubTree, Vec::new()) };
            (model.into(), Vec::new(), Some(self.subtree(element, id)?))
        } else {
            let model = self.models.get(&id.value).ok_or_else(|| self.unknown_node(id))?.clone();
            let args = self.args(element, &model);
            (model, args, None)
        };
        let name = element.get("name").map(|name| name.value.clone()).filter(|name| !name.is_empty() && *name != **id);
        let shown = element.attributes.iter().filter(|it| is_port(it) || HOOKS.contains(&it.name.as_str()));
        let shown = shown.filter(|it| !it.value.is_empty()).map(|it| format!("{}={}", *it.name, *it.value));
        let caption = shown.collect::<Vec<_>>().join(", ");
        Ok(Spec { model, name, place: element.place.clone(), args, hooks, children: Vec::new(), subtree, caption })
    }

    fn unknown_node(&self, id: &Located<String>) -> Diagnostic {
        let (error, name) = (id.error(format!("unknown node `{}`", id.value)), id.as_str());
        let renamed = [("SequenceStar", "SequenceWithMemory"), ("SubTreePlus", "SubTree")];
        let near = match renamed.iter().find(|(old, _)| *old == name) {
            Some((_, new)) => Some((*new).to_owned()),
            None if self.file.trees.contains_key(name) => Some(format!("<SubTree ID=\"{name}\"/>")),
            None if self.declared.contains_key(name) => None,
            None => nearest(name, self.models.keys().take(MAX_CANDIDATES)),
        };
        let advice = self.advice.replace("NAME", name);
        error.help(near.map_or(advice.clone(), |near| format!("did you mean `{near}`? If not, {advice}")))
    }

    fn key(&mut self, name: &str, access: Access, place: &Place) -> usize {
        let entry = self.keys.entry(name.into());
        let index = entry.index();
        let usage = entry.or_default();
        match access {
            Access::Read => drop(usage.first_read.get_or_insert_with(|| place.clone())),
            Access::Overwrite => drop(usage.first_overwrite.get_or_insert_with(|| place.clone())),
            Access::Write => usage.is_written = true,
        }
        index
    }

    fn script(&mut self, text: &Located<String>) -> Result<Script, Diagnostic> {
        script::parse(text, &mut |name, access| self.key(name, access, &text.place))
    }

    fn hooks(&mut self, element: &Element, is_subtree: bool) -> Option<Box<[Option<Script>; 8]>> {
        let mut hooks: Option<Box<[Option<Script>; 8]>> = None;
        for Attribute { name, value } in element.attributes.iter().filter(|it| it.name.starts_with('_')) {
            let known = || HOOKS.into_iter().chain(is_subtree.then_some("_autoremap"));
            let unknown = || name.error(format!("unknown attribute `{}`", name.value));
            match HOOKS.iter().position(|hook| *hook == name.value) {
                Some(_) if value.trim().is_empty() => {}
                Some(index) => {
                    let script = self.script(value);
                    hooks.get_or_insert_default()[index] = self.errors.keep(script);
                }
                None if name.value == "_autoremap" && is_subtree => {}
                None if name.value == "__shared_blackboard" => self.errors.add(unknown().help("write `_autoremap`")),
                // Any other is a remark, as it is to the library, unless it looks like a slip.
                None if nearest(name, known()).is_some() => self.errors.add(unknown().suggest(name, known())),
                None => {}
            }
        }
        hooks
    }

    fn args(&mut self, element: &Element, model: &Model) -> Vec<Arg> {
        let mut misspelt = false;
        for Attribute { name, value } in element.attributes.iter().filter(is_port) {
            if model.takes_any_port {
                key_in(value, name).map(|key| self.key(key, Access::Write, &value.place));
            } else if model.ports.iter().all(|port| port.name != name.value) {
                self.errors.add(unknown_port(model, name));
                misspelt = true;
            }
        }
        let arg = |port: &Port| {
            // Groot saves a port that was left blank as an empty text.
            let may_be_empty = port.direction == Direction::In && port.holds.may_be_empty();
            let default = || Some(Located { value: port.default.clone()?, place: element.place.clone() });
            let given = element.get(&port.name).filter(|text| may_be_empty || !text.trim().is_empty());
            let arg = match given.cloned().or_else(default) {
                Some(text) => self.arg(port, &text),
                None if port.required && !misspelt => {
                    Err(element.place.error(format!("`{}` needs its port `{}`", model.id, port.name)))
                }
                None => Ok(Arg::Absent),
            };
            self.errors.keep(arg).unwrap_or(Arg::Absent)
        };
        model.ports.iter().map(arg).collect()
    }

    fn arg(&mut self, port: &Port, text: &Located<String>) -> Result<Arg, Diagnostic> {
        let access = match (port.direction, port.required) {
            (Direction::In, _) | (Direction::InOut, true) => Access::Read,
            _ => Access::Write,
        };
        match (port.holds, key_in(text, &port.name)) {
            (PortType::Script, Some(_)) => Err(text.error("a script cannot come from the blackboard")),
            (PortType::Script, None) => self.script(text).map(Arg::Script),
            (PortType::BareKey, Some(key)) => Err(text
                .error(format!("`{}` takes the name of a key, without braces", port.name))
                .help(format!("write {}=\"{key}\"", port.name))),
            (PortType::Key | PortType::BareKey, None) => Ok(Arg::Key(self.key(text, access, &text.place))),
            (_, Some(key)) => {
                let key = self.key(key, access, &text.place);
                self.keys[key].is_on_port = true;
                Ok(Arg::Key(key))
            }
            (_, None) if port.direction == Direction::Out || (port.direction == Direction::InOut && port.required) => {
                let error = text.error(format!("`{}` is written to, so it needs a key", port.name));
                Err(error.help(format!("write {}=\"{{{}}}\"", port.name, text.value)))
            }
            (holds, None) => {
                holds.accept(Value::Text(text.as_str().into())).map(Arg::Constant).map_err(|cause| text.error(cause))
            }
        }
    }

    fn subtree(&mut self, element: &Element, id: &Located<String>) -> Result<Subtree, Diagnostic> {
        let tree = self.file.find(Some(id)).map_err(|error| error.at(&id.place))?;
        let truth = |text: &Located<String>| Value::Text(text.as_str().into()).truth().map_err(|why| text.error(why));
        let autoremap = element.get("_autoremap").map_or(Ok(false), truth)?;
        let model = self.declared.get(id.as_str()).filter(|model| model.role == Role::SubTree);
        let declared = model.map_or(&[][..], |model| &model.ports);
        let outer = |text: &str, port: &str| {
            key_in(text, port)
                .filter(|_| text != "=")
                .map_or(Outer::Constant(Value::Text(text.into())), |key| Outer::Key(key.into()))
        };
        let mut ports = IndexMap::new();
        for Attribute { name, value } in element.attributes.iter().filter(is_port) {
            let undeclared_at = declared.iter().all(|port| port.name != name.value).then(|| name.place.clone());
            ports.insert(name.value.clone(), Remap { to: outer(value, name), undeclared_at });
        }
        for port in declared.iter().filter(|port| !autoremap && element.get(&port.name).is_none()) {
            let missing = || element.place.error(format!("`{}` needs its port `{}`", id.value, port.name));
            let to = outer(port.default.as_ref().ok_or_else(missing)?, &port.name);
            ports.insert(port.name.clone(), Remap { to, undeclared_at: None });
        }
        Ok(Subtree { tree, autoremap, ports })
    }
}

fn unknown_port(model: &Model, name: &Located<String>) -> Diagnostic {
    let error = name.error(format!("`{}` has no port `{}`", model.id, name.value));
    match HOOKS.iter().find(|hook| hook[1..].eq_ignore_ascii_case(name)) {
        Some(hook) => error.help(format!("did you mean `{hook}`?")),
        None => error.suggest(name, model.ports.iter().take(MAX_CANDIDATES).map(|port| &port.name)),
    }
}

fn check_children(spec: &Spec, count: usize) -> Result<(), Diagnostic> {
    let (allowed, id) = (spec.model.children(), &spec.model.id);
    if !allowed.contains(&count) {
        let needed = match allowed.into_inner() {
            (0, 0) => "no children".to_owned(),
            (1, 1) => "one child".to_owned(),
            (least, usize::MAX) => format!("{least} or more children"),
            (least, most) if least == most => format!("{least} children"),
            (least, most) => format!("{least} or {most} children"),
        };
        return Err(spec.place.error(format!("`{id}` takes {needed}, and has {count}")));
    }
    for (port, arg) in spec.model.ports.iter().zip(&spec.args) {
        let outcome = match (spec.model.op, arg) {
            (Op::Parallel | Op::ParallelAll, Arg::Constant(Value::Whole(wanted))) => {
                threshold(*wanted, count).map(drop)
            }
            (Op::Loop { item }, Arg::Constant(queue)) if port.name == "queue" => queue.items(item).map(drop),
            _ => Ok(()),
        };
        outcome.map_err(|cause| spec.place.error(format!("the port `{}` of `{id}`: {cause}", port.name)))?;
    }
    Ok(())
}

/// The number of children that a port of a parallel node asks for. -1 is all of them, and -2 all but one.
pub(super) fn threshold(wanted: i64, children: usize) -> Result<usize, String> {
    match usize::try_from(wanted) {
        Ok(count) if count > children => Err(format!("{count} is more than its {children} children")),
        Ok(count) => Ok(count),
        Err(_) => Ok((children as i64 + 1 + wanted).max(0) as usize),
    }
}
