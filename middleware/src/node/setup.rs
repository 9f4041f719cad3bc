//! What a node is handed while it is built.

use std::convert::Infallible;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::ParamDeclaration;
use super::declared::OutputDeclaration;
use super::fixed::Fixed;
use super::instance::{Handler, Handlers};
use super::{AnyOutput, Board, Context, Feed, InputDeclaration, Node, Output, OutputType, Site, Timer};
use crate::Rng;
use crate::config::Located;
use crate::files::{BUILTIN, Diagnostics, File, Place, nearest};
use crate::message::{Message, MessageType};

/// Reads a node's parameters, and takes the declarations of its ports and timers. Mistakes are
/// collected, not returned, so that a user sees them all at once.
pub struct Setup<'a, 'b, N> {
    pub(super) site: &'a mut Site<'b>,
    pub(super) handlers: Handlers<N>,
}

/// Parameters.
impl<N: Node> Setup<'_, '_, N> {
    /// A parameter of any `serde` type, read as [`config`](crate::config) reads.
    pub fn param<T: DeserializeOwned + Serialize + JsonSchema>(
        &mut self,
        name: &str,
        default: T,
        about: &'static str,
    ) -> T {
        let shown = serde_json::to_value(&default).ok();
        self.site.param(name, about, false, shown).unwrap_or(default)
    }

    /// A parameter that may be left out.
    pub fn optional<T: DeserializeOwned + JsonSchema>(&mut self, name: &str, about: &'static str) -> Option<T> {
        self.site.param(name, about, false, None)
    }

    /// A parameter that must be given. `None` means that the mistake has been noted.
    pub fn required<T: DeserializeOwned + JsonSchema>(&mut self, name: &str, about: &'static str) -> Option<T> {
        self.site.require_param(name);
        self.site.param(name, about, true, None)
    }

    /// A time parameter that must be above zero.
    pub fn period(&mut self, name: &str, default: Duration, about: &'static str) -> Duration {
        let period = self.param(name, default, about);
        if self.check(!period.is_zero(), name, "above zero") { period } else { default }
    }

    /// Notes a mistake in a parameter unless `holds`, which it returns. `must_be` ends the sentence
    /// "`name` must be …".
    pub fn check(&mut self, holds: bool, name: &str, must_be: &str) -> bool {
        if !holds {
            let error = self.place(name).error(format!("`{name}` of `{}` is out of range", self.name()));
            self.error(error.help(format!("`{name}` must be {must_be}")));
        }
        holds
    }

    /// Refuses any change of these parameters during a run. `cause` says why, as in "it defines the start".
    /// A path such as `sensors.*.at` fixes a part of a parameter.
    pub fn fixed(&mut self, params: &'static [&'static str], cause: &'static str) {
        self.site.declared.fixed.push(Fixed { paths: params, except: false, cause });
    }

    /// [Fixes](Self::fixed) every parameter but these.
    pub fn fixed_except(&mut self, params: &'static [&'static str], cause: &'static str) {
        self.site.declared.fixed.push(Fixed { paths: params, except: true, cause });
    }

    /// Notes mistakes. Those with no place of their own point at the node.
    pub fn error(&mut self, errors: impl Into<Diagnostics>) {
        self.site.errors.add(errors.into().at(&self.site.spec.place));
    }

    /// Where a parameter was given, or else where the node was.
    pub fn place(&self, name: &str) -> Place {
        let spec = self.site.spec;
        spec.params.get(name).map_or(&spec.place, |entry| entry.value.place()).clone()
    }

    /// Parses the file that a parameter names, once for all nodes and trials that want a `T` from it.
    /// Without the parameter it is the built-in file `default`, or else a mistake.
    pub fn load<T: Send + Sync + 'static, E: Into<Diagnostics>>(
        &mut self,
        name: &str,
        default: Option<&str>,
        about: &'static str,
        parse: impl FnOnce(&File) -> Result<T, E>,
    ) -> Option<Arc<T>> {
        let file = match default.map(|path| format!("{BUILTIN}{path}")) {
            None => self.required(name, about)?,
            Some(path) => {
                let given = self.site.param(name, about, false, Some(path.as_str().into()));
                given.unwrap_or_else(|| self.site.spec.place.source().file().sibling(&path))
            }
        };
        self.parse(name, &file, parse)
    }

    /// As [`load`](Self::load), for a file that was read as part of the parameter `name`.
    pub fn parse<T: Send + Sync + 'static, E: Into<Diagnostics>>(
        &mut self,
        name: &str,
        file: &File,
        parse: impl FnOnce(&File) -> Result<T, E>,
    ) -> Option<Arc<T>> {
        let parsed = match self.site.spec.changed.contains(name) {
            true => parse(file).map(Arc::new),
            false => self.site.surroundings.parsed.get_or_make(file.name(), || parse(file)),
        };
        parsed.map_err(|errors| self.error(errors.into().at(&self.place(name)))).ok()
    }
}

/// Ports, timers and feeds.
impl<N: Node> Setup<'_, '_, N> {
    /// An input. A graph may wire several outputs to it, which [`Context::source`] tells apart.
    pub fn input<T: Message>(
        &mut self,
        name: &str,
        about: &'static str,
        handler: impl Fn(&mut N, T, &mut Context) + 'static,
    ) -> Input<'_, N> {
        let handler = move |node: &mut N, ctx: &mut Context| {
            if let Some(value) = ctx.core.take_current() {
                handler(node, value, ctx);
            }
        };
        self.declare_input(name, about, Some(MessageType::of::<T>()), Box::new(handler))
    }

    /// An input of any type. Its handler uses [`Context::json`], [`Context::peek`] or [`Context::forward`].
    pub fn any_input(
        &mut self,
        name: &str,
        about: &'static str,
        handler: impl Fn(&mut N, &mut Context) + 'static,
    ) -> Input<'_, N> {
        self.declare_input(name, about, None, Box::new(handler))
    }

    fn declare_input(
        &mut self,
        name: &str,
        about: &'static str,
        message: Option<MessageType>,
        handler: Handler<N>,
    ) -> Input<'_, N> {
        let declaration = InputDeclaration {
            name: name.to_owned(),
            about,
            message,
            optional: false,
            fields: Vec::new(),
            queue: None,
            deadline: None,
        };
        self.handlers.inputs.push(handler);
        Input {
            declaration: self.site.declared.inputs.push_mut(declaration),
            stale: self.handlers.stale.push_mut(None),
        }
    }

    /// The outputs wired to an input, each as `NODE.PORT`, in the graph's order.
    pub fn sources(&self, input: &str) -> Vec<String> {
        let wires = self.site.spec.inputs.get(input).into_iter().flat_map(|input| &input.wires);
        wires.map(|wire| wire.from.value.clone()).collect()
    }

    /// The names of the inputs that the graph wires, for a node that takes whichever it is given.
    pub fn wired_inputs(&self) -> Vec<String> {
        self.site.spec.inputs.keys().cloned().collect()
    }

    /// An output.
    pub fn output<T: Message>(&mut self, name: &str, about: &'static str) -> Output<T> {
        Output(self.site.output(name, about, OutputType::Known(MessageType::of::<T>()), false), PhantomData)
    }

    /// An output whose last value also reaches a node that joins or restarts later.
    pub fn latched_output<T: Message>(&mut self, name: &str, about: &'static str) -> Output<T> {
        Output(self.site.output(name, about, OutputType::Known(MessageType::of::<T>()), true), PhantomData)
    }

    /// An output that only people look at, such as a world's true poses, sent with
    /// [`Context::display`]. No input can be wired to it, and the digest leaves it out.
    pub fn view<T: Message>(&mut self, name: &str, about: &'static str, latched: bool) -> Output<T> {
        let index = self.site.output(name, about, OutputType::Known(MessageType::of::<T>()), latched);
        self.site.declared.outputs[index].view = true;
        Output(index, PhantomData)
    }

    /// An output of the type that the [`any_input`](Self::any_input) named `input` gets.
    pub fn output_like(&mut self, name: &str, about: &'static str, input: &str) -> AnyOutput {
        AnyOutput(self.site.output(name, about, OutputType::Like(input.to_owned()), false))
    }

    /// An output of the type that its consumers take, or else of [`Json`](crate::Json).
    pub fn any_output(&mut self, name: &str, about: &'static str) -> AnyOutput {
        AnyOutput(self.site.output(name, about, OutputType::Open, false))
    }

    /// Names a message that the parameters spell out for `output`, so that a change to one that does not fit is refused.
    pub fn sends(&mut self, output: AnyOutput, message: Located<serde_json::Value>) {
        self.site.declared.literals.push((output.0, message));
    }

    /// A timer, which [`Context::after`] or [`Context::every`] sets.
    pub fn timer(&mut self, name: &str, handler: impl Fn(&mut N, &mut Context) + 'static) -> Timer {
        self.site.declared.timers.push(name.to_owned());
        self.handlers.timers.push(Box::new(handler));
        Timer(self.handlers.timers.len() - 1)
    }

    /// A feed, for the results of [`Context::compute`] or for a driver's [`Context::sender`].
    pub fn feed<T: Send + 'static>(
        &mut self,
        name: &str,
        handler: impl Fn(&mut N, T, &mut Context) + 'static,
    ) -> Feed<T> {
        self.site.declared.feeds.push(name.to_owned());
        self.handlers.feeds.push(Box::new(move |node, value, ctx| {
            if let Ok(value) = value.downcast() {
                handler(node, *value, ctx);
            }
        }));
        Feed(self.handlers.feeds.len() - 1, PhantomData)
    }
}

/// The node's place in the run.
impl<N: Node> Setup<'_, '_, N> {
    /// The node's full name, such as `r1/avoid`.
    pub fn name(&self) -> &str {
        &self.site.spec.name
    }

    /// The group that the node is in, such as `r1`, or an empty string.
    pub fn group(&self) -> &str {
        self.name().rsplit_once('/').map_or("", |(group, _)| group)
    }

    /// The host that the node is on.
    pub fn host(&self) -> &str {
        &self.site.spec.host
    }

    /// Random numbers for what is drawn once, such as a course. They are the same after a restart.
    pub fn rng(&self) -> Rng {
        Rng::new(self.site.surroundings.seed, &format!("{}.setup", self.name()))
    }

    /// Whether there will be an `--out` folder, so that what only [`Node::artifacts`] needs is worth keeping.
    pub fn keeps_history(&self) -> bool {
        self.site.surroundings.keeps_history
    }

    /// Whether time is real. Only a driver should care.
    pub fn is_live(&self) -> bool {
        self.site.surroundings.live
    }

    /// What drivers are wired to.
    pub fn board(&self) -> Board {
        self.site.surroundings.board
    }

    /// The one `T` of this name that all nodes of this run and process share, such as a board.
    pub fn shared<T: Send + Sync + 'static>(&self, name: &str, make: impl FnOnce() -> T) -> Arc<T> {
        let Ok(shared) = self.site.surroundings.shared.get_or_make(name, || Ok::<_, Infallible>(make()));
        shared
    }

    /// Claims something that only one node on a host can use, such as `pin BCM20`, named at `place`.
    pub fn claim(&mut self, resource: &str, place: &Place) {
        self.site.declared.claims.push((resource.to_owned(), place.clone()));
    }

    /// Marks the node as one that touches the outside. A replay does not run it, and takes its
    /// outputs from the recording. The emergency stop guards its inputs.
    pub fn driver(&mut self) {
        self.site.declared.driver = true;
    }

    /// Gives the node a thread to itself, unless the graph names one, because it blocks.
    pub fn own_thread(&mut self) {
        self.site.declared.own_thread = true;
    }

    /// Marks the node as standing for physics: link faults spare its edges, and it outlives its host's crash.
    pub fn physics(&mut self) {
        self.site.declared.physics = true;
    }

    /// Lets any Zenoh client send from the node's outputs, by their JSON keys.
    pub(crate) fn inlet(&mut self) {
        self.site.declared.inlet = true;
    }

    /// Says that the node panics on purpose, so that this fails no test.
    pub(crate) fn panics(&mut self) {
        self.site.declared.panics = true;
    }
}

impl Site<'_> {
    fn param<T: DeserializeOwned + JsonSchema>(
        &mut self,
        name: &str,
        about: &'static str,
        required: bool,
        default: Option<serde_json::Value>,
    ) -> Option<T> {
        let (type_name, schema) = (T::schema_name, schemars::SchemaGenerator::subschema_for::<T>);
        self.declared.params.push(ParamDeclaration {
            name: name.to_owned(),
            about,
            type_name,
            schema,
            required,
            default,
        });
        self.errors.keep(self.spec.params.get(name)?.value.read())
    }

    fn require_param(&mut self, name: &str) {
        let spec = self.spec;
        if !spec.params.contains_key(name) {
            let missing = spec.place.error(format!("`{}` needs the parameter `{name}`", spec.name));
            self.errors.add(match nearest(name, spec.params.keys()) {
                Some(near) => missing.help(format!("add `params.{name} = …`, unless `{near}` was meant to be it")),
                None => missing.help(format!("add `params.{name} = …`")),
            });
        }
    }

    fn output(&mut self, name: &str, about: &'static str, message: OutputType, latched: bool) -> usize {
        self.declared.outputs.push(OutputDeclaration { name: name.to_owned(), about, message, latched, view: false });
        self.declared.outputs.len() - 1
    }
}

/// An input that has just been declared.
pub struct Input<'a, N> {
    declaration: &'a mut InputDeclaration,
    stale: &'a mut Option<Handler<N>>,
}

impl<N> Input<'_, N> {
    /// Lets a graph leave it unwired.
    pub fn optional(self) -> Self {
        self.declaration.optional = true;
        self
    }

    /// Names fields that the node reads from its JSON, by paths such as `ranges.0.distance`, so
    /// that a check can hold them against each source's type.
    pub fn reads(self, fields: impl IntoIterator<Item = Located<String>>) -> Self {
        self.declaration.fields.extend(fields);
        self
    }

    /// How many messages may wait, unless the graph says otherwise.
    pub fn queue(self, capacity: usize) -> Self {
        self.declaration.queue = Some(capacity.max(1));
        self
    }

    /// The longest silence of a source before it is stale, unless the graph says otherwise.
    pub fn deadline(self, deadline: Duration) -> Self {
        self.declaration.deadline = Some(deadline);
        self
    }

    /// What to do when a source misses its deadline. It is called once for each silence.
    pub fn on_stale(self, handler: impl Fn(&mut N, &mut Context) + 'static) -> Self {
        *self.stale = Some(Box::new(handler));
        self
    }
}
