//! How a node reads its parameters.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use schemars::{JsonSchema, SchemaGenerator};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Node, NodeBuilder, Setup};
use crate::config::Located;
use crate::files::{BUILTIN, Diagnostics, File, Place, nearest, reads};
use crate::message::{DynamicMessage, MessageType};
use crate::topology::{Fixed, ParamDeclaration, ParamType};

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
        self.builder.param(name, about, false, shown).unwrap_or(default)
    }

    /// A parameter that may be left out.
    pub fn optional<T: DeserializeOwned + JsonSchema>(&mut self, name: &str, about: &'static str) -> Option<T> {
        self.builder.param(name, about, false, None)
    }

    /// A parameter that must be given. `None` means that the mistake has been noted.
    pub fn required<T: DeserializeOwned + JsonSchema>(&mut self, name: &str, about: &'static str) -> Option<T> {
        self.builder.require_param(name);
        self.builder.param(name, about, true, None)
    }

    /// A parameter of a type that is known only at run time. With no `default` it must be given, and `None` means
    /// that the mistake has been noted.
    pub fn dynamic_param(
        &mut self,
        name: &str,
        value_type: &MessageType,
        default: Option<DynamicMessage>,
        about: &str,
    ) -> Option<DynamicMessage> {
        let (builder, shown) = (&mut *self.builder, default.as_ref().map(DynamicMessage::to_json));
        if default.is_none() {
            builder.require_param(name);
        }
        builder.declare_param(
            name,
            about.to_owned().into(),
            ParamType::Message(value_type.clone()),
            default.is_none(),
            shown,
        );
        let given = builder.spec.params.get(name).map(|entry| value_type.read(&entry.value));
        given.map_or(default, |given| builder.errors.keep(given))
    }

    /// The message type that a text names as a field's type would, such as `Drive`, `Parcel` or `list of Pose`. It may
    /// be one of the graph's `[types]`, or one that the registry knows. `None` means that the mistake has been noted.
    pub fn message_type(&mut self, name: &str) -> Option<MessageType> {
        // The error points at the parameter that gave the name, if one did.
        let mut given = self.builder.spec.params.values().map(|entry| &entry.value);
        let place = given.find(|value| value.as_str() == Some(name)).map_or(&self.builder.spec.place, |it| it.place());
        let found = self.builder.environment.types.resolve(&Located { value: name.to_owned(), place: place.clone() });
        self.builder.declared.lacks_type |= found.is_err();
        self.builder.errors.keep(found)
    }

    /// A time parameter that must be above zero.
    pub fn period(&mut self, name: &str, default: Duration, about: &'static str) -> Duration {
        let period = self.param(name, default, about);
        if self.check(!period.is_zero(), name, "above zero") { period } else { default }
    }

    /// Notes a mistake in a parameter unless `holds`, which it returns. `must_be` ends the sentence
    /// "`name` must be …".
    pub fn check(&mut self, holds: bool, name: &str, must_be: &str) -> bool {
        self.builder.refer_to_checked(name);
        if !holds {
            let error = self.place(name).error(format!("`{name}` of `{}` is out of range", self.name()));
            self.error(error.help(format!("`{name}` must be {must_be}")));
        }
        holds
    }

    /// Refuses any change of these parameters during a run. `cause` says why, as in "it defines the start".
    /// A path such as `sensors.*.at` fixes a part of a parameter.
    pub fn fixed(&mut self, params: &'static [&'static str], cause: &'static str) {
        self.builder.declared.fixed.push(Fixed { paths: params, except: false, cause });
    }

    /// [Fixes](Self::fixed) every parameter but these.
    pub fn fixed_except(&mut self, params: &'static [&'static str], cause: &'static str) {
        self.builder.declared.fixed.push(Fixed { paths: params, except: true, cause });
    }

    /// Where a parameter was given, or else where the node was.
    pub fn place(&self, name: &str) -> Place {
        let spec = self.builder.spec;
        spec.params.get(name).map_or(&spec.place, |entry| entry.value.place()).clone()
    }

    /// Parses the file that a parameter names. Without the parameter it is the built-in file `default`, or else a
    /// mistake.
    ///
    /// A function, or a closure that captures nothing, runs once on each file for all nodes and trials. One that
    /// captures may make something else of the same file, and so runs each time.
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
                let given = self.builder.param(name, about, false, Some(path.as_str().into()));
                given.unwrap_or_else(|| self.builder.spec.place.source().file().sibling(&path))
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
        self.parse_once(name, file.name(), parse, |parse| parse(file))
    }

    /// As [`parse`](Self::parse), for several files that make one whole.
    pub fn parse_all<T: Send + Sync + 'static, E: Into<Diagnostics>>(
        &mut self,
        name: &str,
        files: &[File],
        parse: impl FnOnce(&[File]) -> Result<T, E>,
    ) -> Option<Arc<T>> {
        let names: Vec<_> = files.iter().map(File::name).collect();
        self.parse_once(name, &names.join("\0"), parse, |parse| parse(files))
    }

    fn parse_once<P, T: Send + Sync + 'static, E: Into<Diagnostics>>(
        &mut self,
        name: &str,
        key: &str,
        parser: P,
        run: impl FnOnce(P) -> Result<T, E>,
    ) -> Option<Arc<T>> {
        let parsed = match self.builder.spec.changed.contains(name) || size_of::<P>() > 0 {
            true => run(parser).map(Arc::new),
            false => {
                let parse = || {
                    let (parsed, files) = reads::track(|| run(parser));
                    parsed.map(|parsed| (Arc::new(parsed), files))
                };
                // A node that is spared the parsing depends on the files all the same.
                self.builder.environment.parsed.get_or_make(typeid::of::<P>(), key, parse).map(|kept| {
                    kept.1.iter().for_each(|(name, bytes)| reads::add(name, bytes));
                    kept.0.clone()
                })
            }
        };
        parsed.map_err(|errors| self.error(errors.into().at(&self.place(name)))).ok()
    }
}

impl NodeBuilder<'_> {
    pub(super) fn param<T: DeserializeOwned + JsonSchema>(
        &mut self,
        name: &str,
        about: impl Into<Cow<'static, str>>,
        required: bool,
        default: Option<serde_json::Value>,
    ) -> Option<T> {
        let value_type = ParamType::Native { name: T::schema_name, schema: SchemaGenerator::subschema_for::<T> };
        self.declare_param(name, about.into(), value_type, required, default);
        self.errors.keep(self.spec.params.get(name)?.value.read())
    }

    fn declare_param(
        &mut self,
        name: &str,
        about: Cow<'static, str>,
        value_type: ParamType,
        required: bool,
        default: Option<serde_json::Value>,
    ) {
        self.declared.params.push(ParamDeclaration { name: name.to_owned(), about, value_type, required, default });
    }

    pub(super) fn require_param(&mut self, name: &str) {
        let spec = self.spec;
        if !spec.params.contains_key(name) {
            let missing = spec.place.error(format!("`{}` needs the parameter `{name}`", spec.name));
            self.errors.add(match nearest(name, spec.params.keys()) {
                Some(near) => missing.help(format!("add `params.{name} = …`, unless `{near}` was meant to be it")),
                None => missing.help(format!("add `params.{name} = …`")),
            });
        }
    }
}
