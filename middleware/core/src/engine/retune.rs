//! Changes a parameter of a running node. A change takes full effect, or is refused and changes nothing.

use std::sync::Arc;

use serde_json::{Value, json};

use super::Engine;
use crate::files::{Diagnostic, Diagnostics, Place, SETTING, Source, Store};
use crate::graph::{Setting, check_contents};
use crate::message::Nanos;
use crate::node::Instance;
use crate::runtime::{Ending, Status, Trigger};
use crate::topology::{Declared, NodeSpec, Retuned, Wired};

const ADVICE: &str = "edit the graph and `reload` it, or use --set and run it again";

/// A setting, laid over a copy of its node's parameters.
struct Change {
    setting: String,
    param: String,
    place: Place,
    spec: NodeSpec,
    /// The files that the setting names are read through this, and so afresh.
    store: Arc<Store>,
}

impl Engine {
    /// A node's parameters as they stand, in the shape that the manual gives for the `control` key.
    pub fn params(&self, node: usize) -> Vec<Value> {
        self.runtime.graph.nodes[node].declared.params_in(self.spec(node))
    }

    /// The nodes whose parameters have changed since their graph was loaded.
    pub fn retuned(&self) -> Vec<(usize, Retuned)> {
        self.retuned.iter().enumerate().filter_map(|(node, it)| Some((node, it.as_deref()?.clone()))).collect()
    }

    /// Checks a setting as a file's would be, and against the running graph, and then applies it.
    /// Returns it as a load would have to be given it, and the names of the files that it read.
    pub fn retune(&mut self, node: usize, setting: &str, now: Nanos) -> Result<(String, Vec<String>), Diagnostics> {
        self.try_retune(node, setting, now).map_err(|errors| {
            let place = Source::new(SETTING, setting).line(1);
            errors.iter().map(|error| crate::graph::blame(error, &place)).collect::<Vec<_>>().into()
        })
    }

    fn try_retune(&mut self, node: usize, setting: &str, now: Nanos) -> Result<(String, Vec<String>), Diagnostics> {
        let setting = self.with_files_located(node, setting).unwrap_or_else(|| setting.to_owned());
        let change = self.change(node, &setting, self.graph.loader.store.emptied())?;
        let planned = &self.runtime.graph.nodes[node];
        if let Some(cause) = planned.declared.why_fixed(&change.param, self.spec(node), &change.spec) {
            let error = format!("`{}.{}` cannot change during a run: {cause}", planned.spec.name, change.param);
            return Err(change.place.error(error).help(ADVICE).into());
        }
        if planned.declared.driver {
            // Building a driver tells the emulated board how it is wired. So it is first tried apart from the run.
            let apart = self.graph.environment(self.environment.seed, self.environment.live, false);
            let before = self.graph.build(self.spec(node), &apart).0.declared;
            let (builder, fresh) = self.graph.build(&change.spec, &apart);
            fresh.ok_or(builder.errors)?;
            self.check_fit(node, &before, &builder.declared, &change.place)?;
        }
        let (declared, fresh) = self.build_changed(&change)?;
        if !planned.declared.driver {
            self.check_fit(node, &planned.declared, &declared, &change.place)?;
        }
        let files = change.store.contents().into_iter().map(|(name, _)| name).collect();
        self.apply(node, change, (declared, fresh), now);
        Ok((setting, files))
    }

    /// A setting's paths are relative to the working directory. But a name that the graph gives this parameter
    /// means the graph's file, so that the value that `param` shows can be given back to read the file again.
    fn with_files_located(&self, node: usize, setting: &str) -> Option<String> {
        let (source, graph) = (Source::new(SETTING, setting), &self.graph);
        let setting = Setting::parse(&source).ok()?;
        let (given, read) = (&graph.nodes[node].spec.params.get(setting.param)?.value, graph.loader.store.contents());
        let locate = |item: &Value| {
            let name = item.as_str()?;
            let same = given.as_list().unwrap_or(std::slice::from_ref(given)).iter().find(|it| it.to_json() == name)?;
            let file = same.place().source().file().sibling(name);
            read.iter().any(|(read, _)| read == file.name()).then(|| json!(file.name()))
        };
        let located = match setting.value.to_json() {
            Value::Array(items) if items.iter().any(|item| locate(item).is_some()) => {
                items.into_iter().map(|item| locate(&item).unwrap_or(item)).collect()
            }
            one => locate(&one)?,
        };
        Some(format!("{}.{}={located}", setting.node, setting.param))
    }

    /// Applies a setting that a recorded run accepted, with the files that it read then.
    pub(super) fn retune_again(
        &mut self,
        node: usize,
        setting: &str,
        files: &[(String, Arc<[u8]>)],
        now: Nanos,
    ) -> Result<(), Diagnostics> {
        let own = &self.graph.loader.store;
        let store = own.emptied();
        own.contents().iter().chain(files).for_each(|(name, bytes)| store.insert(name, bytes));
        let change = self.change(node, setting, store)?;
        let (declared, fresh) = self.build_changed(&change)?;
        if !declared.has_ports_of(&self.runtime.graph.nodes[node].declared) {
            return Err(change.place.error("this would change the node's ports").into());
        }
        self.apply(node, change, (declared, fresh), now);
        Ok(())
    }

    fn change(&self, node: usize, setting: &str, store: Arc<Store>) -> Result<Change, Diagnostic> {
        let source = Source::of(store.file(SETTING), setting.to_owned());
        let (Setting { param: path, place, value, .. }, mut spec) = (Setting::parse(&source)?, self.spec(node).clone());
        spec.set(path, &place, value);
        let param = path.split('.').next().unwrap_or(path).to_owned();
        spec.changed.insert(param.clone());
        Ok(Change { setting: setting.to_owned(), param, place, spec, store })
    }

    fn build_changed(&self, change: &Change) -> Result<(Declared, Box<dyn Instance>), Diagnostics> {
        let (builder, fresh) = self.graph.build(&change.spec, &self.environment);
        Ok((builder.declared, fresh.ok_or(builder.errors)?))
    }

    /// Checks that a node that now declares `after` still fits its wires and pins.
    fn check_fit(&self, node: usize, before: &Declared, after: &Declared, place: &Place) -> Result<(), Diagnostics> {
        if let Some(what) = after.difference(before) {
            return Err(place.error(format!("this would change the node's {what}")).help(ADVICE).into());
        }
        let (wired, mut errors) = (Wired::of(&self.runtime.graph, node).declaring(after), Diagnostics::default());
        check_contents(&wired, &mut errors);
        errors.keep(crate::graph::apply_rule(&wired));
        errors.keep(wired.check());
        for input in after.inputs.iter().filter(|input| !input.optional && wired.sources(&input.name).is_empty()) {
            errors.add(place.error(format!("the input `{}` would have to be wired", input.name)).help(ADVICE));
        }
        let is_new = |literal: &&_| !before.literals.contains(literal);
        for (output, message) in after.literals.iter().filter(is_new) {
            let read = wired.output(*output).message.read_json(message);
            errors.keep(read.map_err(|error| error.at(&message.place)));
        }
        errors.or_ok(())
    }

    fn apply(&mut self, node: usize, change: Change, (declared, fresh): (Declared, Box<dyn Instance>), now: Nanos) {
        self.retuned[node] = Some(Box::new(Retuned { spec: change.spec, files: declared.files }));
        self.begin(node, now, 0, None, || Trigger::Retune { setting: change.setting, files: change.store.contents() });
        self.hand_over_param(node, change.param, fresh);
    }

    /// Gives a node the value that a reloaded graph has for one of its parameters.
    pub(super) fn take_param(&mut self, node: usize, param: &str, now: Nanos) {
        let (builder, fresh) = self.graph.build(self.spec(node), &self.environment);
        let errors = builder.errors;
        let Some(fresh) = fresh else { return self.runtime.end(Ending::Failed(errors.to_string())) };
        self.begin(node, now, 0, None, || Trigger::Reload(param.to_owned()));
        self.hand_over_param(node, param.to_owned(), fresh);
    }

    /// Ends the step that was begun. `fresh` was built with the new value.
    fn hand_over_param(&mut self, node: usize, param: String, fresh: Box<dyn Instance>) {
        match self.runtime.states[node].status {
            Status::Running => {
                self.runtime.changed_param = Some(param);
                let before = self.figures(node);
                self.react(|instance, ctx| instance.retune(fresh, ctx));
                self.runtime.changed_param = None;
                self.carry_on(node, &before);
            }
            status => {
                self.instances[node] = Some(fresh).filter(|_| status == Status::Waiting);
                self.write_entry(None);
            }
        }
    }
}
