//! Handlers that may return an error.

use std::error::Error;

use super::{Context, Feed, Input, Node, Setup, Timer};
use crate::message::Message;

/// What a handler that can fail returns. `?` turns any error, and any text, into this one.
///
/// An error is [raised](Context::raise): it is logged and recorded, and the node goes down as after a panic.
pub type HandlerResult = Result<(), Box<dyn Error>>;

fn raise(result: HandlerResult, ctx: &mut Context) {
    if let Err(error) = result {
        let causes = std::iter::successors(Some(&*error), |&error| error.source());
        // Many errors repeat their source in their own text.
        ctx.raise(causes.map(ToString::to_string).fold(String::new(), |all, cause| match all.as_str() {
            "" => cause,
            _ if all.contains(&cause) => all,
            _ => format!("{all}: {cause}"),
        }));
    }
}

/// Handlers that return a [`HandlerResult`].
impl<N: Node> Setup<'_, '_, N> {
    /// As [`input`](Self::input), with a handler that can fail.
    pub fn try_input<T: Message>(
        &mut self,
        name: &str,
        about: &'static str,
        handler: impl Fn(&mut N, T, &mut Context) -> HandlerResult + 'static,
    ) -> Input<'_, N> {
        self.input(name, about, move |node, value, ctx| raise(handler(node, value, ctx), ctx))
    }

    /// As [`any_input`](Self::any_input), with a handler that can fail.
    pub fn try_any_input(
        &mut self,
        name: &str,
        about: &'static str,
        handler: impl Fn(&mut N, &mut Context) -> HandlerResult + 'static,
    ) -> Input<'_, N> {
        self.any_input(name, about, move |node, ctx| raise(handler(node, ctx), ctx))
    }

    /// As [`dynamic_input`](Self::dynamic_input), with a handler that can fail.
    pub fn try_dynamic_input(
        &mut self,
        name: &str,
        about: &str,
        message: &crate::message::MessageType,
        handler: impl Fn(&mut N, &mut Context) -> HandlerResult + 'static,
    ) -> Input<'_, N> {
        self.dynamic_input(name, about, message, move |node, ctx| raise(handler(node, ctx), ctx))
    }

    /// As [`timer`](Self::timer), with a handler that can fail.
    pub fn try_timer(
        &mut self,
        name: &str,
        handler: impl Fn(&mut N, &mut Context) -> HandlerResult + 'static,
    ) -> Timer {
        self.timer(name, move |node, ctx| raise(handler(node, ctx), ctx))
    }

    /// As [`feed`](Self::feed), with a handler that can fail.
    pub fn try_feed<T: Send + 'static>(
        &mut self,
        name: &str,
        handler: impl Fn(&mut N, T, &mut Context) -> HandlerResult + 'static,
    ) -> Feed<T> {
        self.feed(name, move |node, value, ctx| raise(handler(node, value, ctx), ctx))
    }
}
