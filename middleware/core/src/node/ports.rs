//! How a node declares its ports, timers and feeds.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use super::instance::{Handler, LossHandler};
use super::{AnyOutput, Context, Feed, Node, NodeBuilder, Output, Setup, Timer};
use crate::config::Located;
use crate::files::Diagnostics;
use crate::message::{Message, MessageType};
use crate::topology::{
    DimensionRule, Incoming, InputDeclaration, OutputDeclaration, OutputType, Template, Wired, WiringRule,
};
use crate::units::Dimension;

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
            if let Some(value) = ctx.runtime.take_current() {
                handler(node, value, ctx);
            }
        };
        self.declare_input(name, about.into(), Some(MessageType::of::<T>()), Box::new(handler))
    }

    /// An input of any type. Its handler uses [`Context::json`], [`Context::peek`] or [`Context::forward`].
    pub fn any_input(
        &mut self,
        name: &str,
        about: &'static str,
        handler: impl Fn(&mut N, &mut Context) + 'static,
    ) -> Input<'_, N> {
        self.declare_input(name, about.into(), None, Box::new(handler))
    }

    /// An input of a type that is known only at run time. Its handler is like that of an
    /// [`any_input`](Self::any_input).
    pub fn dynamic_input(
        &mut self,
        name: &str,
        about: &str,
        message: &MessageType,
        handler: impl Fn(&mut N, &mut Context) + 'static,
    ) -> Input<'_, N> {
        self.declare_input(name, about.to_owned().into(), Some(message.clone()), Box::new(handler))
    }

    fn declare_input(
        &mut self,
        name: &str,
        about: Cow<'static, str>,
        message: Option<MessageType>,
        handler: Handler<N>,
    ) -> Input<'_, N> {
        let declaration = InputDeclaration {
            name: name.to_owned(),
            about,
            message,
            alternatives: Vec::new(),
            optional: false,
            fields: Vec::new(),
            field_kinds: Vec::new(),
            queue: None,
            deadline: None,
        };
        Input {
            handler: self.handlers.inputs.push_mut(handler),
            declaration: self.builder.declared.inputs.push_mut(declaration),
            stale: self.handlers.stale.push_mut(None),
            lost: self.handlers.lost.push_mut(None),
        }
    }

    /// The outputs wired to an input, each as `NODE.PORT`, in the graph's order.
    pub fn sources(&self, input: &str) -> Vec<String> {
        self.builder.refer_to_sources(input);
        let wires = self.builder.spec.inputs.get(input).into_iter().flat_map(|input| &input.wires);
        wires.map(|wire| wire.from.value.clone()).collect()
    }

    /// The names of the inputs that the graph wires, for a node that takes whichever it is given.
    pub fn wired_inputs(&self) -> Vec<String> {
        self.builder.spec.inputs.iter().filter(|(_, input)| !input.is_goal).map(|(name, _)| name.clone()).collect()
    }

    /// Whether the node has declared an input or an output of this name so far.
    #[doc(hidden)]
    pub fn has_port(&self, name: &str) -> bool {
        let declared = &self.builder.declared;
        declared.inputs.iter().any(|input| input.name == name) || declared.outputs.iter().any(|it| it.name == name)
    }

    /// An output.
    pub fn output<T: Message>(&mut self, name: &str, about: &'static str) -> Output<T> {
        Output(self.builder.output(name, about.into(), OutputType::Known(MessageType::of::<T>()), false), PhantomData)
    }

    /// An output whose last value also reaches a node that joins or restarts later.
    pub fn latched_output<T: Message>(&mut self, name: &str, about: &'static str) -> Output<T> {
        Output(self.builder.output(name, about.into(), OutputType::Known(MessageType::of::<T>()), true), PhantomData)
    }

    /// An output that only people look at, such as a world's true poses, sent with
    /// [`Context::display`]. No input can be wired to it, and the digest leaves it out.
    pub fn view<T: Message>(&mut self, name: &str, about: &'static str, latched: bool) -> Output<T> {
        let index = self.builder.output(name, about.into(), OutputType::Known(MessageType::of::<T>()), latched);
        self.builder.declared.outputs[index].view = true;
        Output(index, PhantomData)
    }

    /// An output of a type that is known only at run time, for [`Context::send_json`] and [`Context::send_dynamic`].
    pub fn dynamic_output(&mut self, name: &str, about: &str, message: &MessageType) -> AnyOutput {
        AnyOutput(self.builder.output(name, about.to_owned().into(), OutputType::Known(message.clone()), false))
    }

    /// An output of the type that the [`any_input`](Self::any_input) named `input` gets.
    pub fn output_like(&mut self, name: &str, about: &'static str, input: &str) -> AnyOutput {
        AnyOutput(self.builder.output(name, about.into(), OutputType::Like(input.to_owned()), false))
    }

    /// An output of the type that its consumers take, or else of [`Json`](crate::Json).
    pub fn any_output(&mut self, name: &str, about: &'static str) -> AnyOutput {
        AnyOutput(self.builder.output(name, about.into(), OutputType::Open, false))
    }

    /// Names a message that the parameters spell out for `output`, so that a change to one that does not fit is
    /// refused.
    pub fn sends(&mut self, output: AnyOutput, message: Located<serde_json::Value>) {
        self.builder.declared.literals.push((output.0, message));
    }

    /// As [`sends`](Self::sends), for a message that must fit for the graph to open.
    #[doc(hidden)]
    pub fn sends_template(&mut self, output: AnyOutput, template: Template) {
        self.builder.declared.templates.push((output.0, template));
    }

    /// Has `rule` check the node against its inputs once the graph is wired. It gives the dimension of the number that
    /// the first output carries, if it knows.
    #[doc(hidden)]
    pub fn dimensions(
        &mut self,
        rule: impl Fn(&[Incoming<'_>]) -> Result<Option<Dimension>, Diagnostics> + Send + Sync + 'static,
    ) {
        self.builder.declared.dimension_rule = Some(DimensionRule(Arc::new(rule)));
    }

    /// Has `rule` check the node against the types that its ports carry once the graph is wired.
    #[doc(hidden)]
    pub fn when_wired(&mut self, rule: impl Fn(&Wired<'_>) -> Result<(), Diagnostics> + Send + Sync + 'static) {
        self.builder.declared.wiring_rule = Some(WiringRule(Arc::new(rule)));
    }

    /// A timer, which [`Context::after`] or [`Context::every`] sets.
    pub fn timer(&mut self, name: &str, handler: impl Fn(&mut N, &mut Context) + 'static) -> Timer {
        self.builder.declared.timers.push(name.to_owned());
        self.handlers.timers.push(Box::new(handler));
        Timer(self.handlers.timers.len() - 1)
    }

    /// A feed, for the results of [`Context::compute`] or for a driver's [`Context::sender`].
    pub fn feed<T: Send + 'static>(
        &mut self,
        name: &str,
        handler: impl Fn(&mut N, T, &mut Context) + 'static,
    ) -> Feed<T> {
        self.builder.declared.feeds.push(name.to_owned());
        self.handlers.feeds.push(Box::new(move |node, value, ctx| {
            if let Ok(value) = value.downcast() {
                handler(node, *value, ctx);
            }
        }));
        Feed(self.handlers.feeds.len() - 1, PhantomData)
    }
}

impl NodeBuilder<'_> {
    fn output(&mut self, name: &str, about: Cow<'static, str>, message: OutputType, latched: bool) -> usize {
        self.declared.outputs.push(OutputDeclaration { name: name.to_owned(), about, message, latched, view: false });
        self.declared.outputs.len() - 1
    }
}

/// An input that has just been declared.
pub struct Input<'a, N> {
    declaration: &'a mut InputDeclaration,
    handler: &'a mut Handler<N>,
    stale: &'a mut Option<Handler<N>>,
    lost: &'a mut Option<LossHandler<N>>,
}

impl<N: 'static> Input<'_, N> {
    /// Lets it also take messages of the type `T`. A source with no type of its own gets the input's first type.
    pub fn or<T: Message>(self, handler: impl Fn(&mut N, T, &mut Context) + 'static) -> Self {
        let others = std::mem::replace(self.handler, Box::new(|_, _| ()));
        *self.handler = Box::new(move |node, ctx| match ctx.runtime.take_current() {
            Some(value) => handler(node, value, ctx),
            None => others(node, ctx),
        });
        self.declaration.alternatives.push(MessageType::of::<T>());
        self
    }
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

    /// As [`reads`](Self::reads), with the type that each field is taken for, such as `length` or `number`.
    #[doc(hidden)]
    pub fn reads_as(self, fields: impl IntoIterator<Item = (Located<String>, String)>) -> Self {
        for (path, kind) in fields {
            self.declaration.fields.push(path.clone());
            self.declaration.field_kinds.push((path, kind));
        }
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

    /// What to do when an edge with `delivery = "reliable"` has lost messages, through a full buffer or a restart. It is
    /// given their number, before the next message. That is 0 if the source's host died with none known to be lost.
    pub fn on_loss(self, handler: impl Fn(&mut N, u64, &mut Context) + 'static) -> Self {
        *self.lost = Some(Box::new(handler));
        self
    }
}
