//! The outputs of `ros2.bag`, which its parameter `topics` names.

use bytes::Bytes;
use ethogram_behaviors::geometry::Pose;
use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostics, File, warn};
use ethogram_core::{AnyOutput, Context, Node, Setup};
use serde::Deserialize;

use crate::bag::read::Contents;
use crate::convert::{Converter, Now, Options};
use crate::interface::{Interfaces, RosType};

/// An entry of `topics`, in its long form.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    topic: Located<String>,
    message: Option<Located<String>>,
    #[serde(default)]
    raw: bool,
    sensor: Option<Pose>,
}

/// An output, and the topic that it plays.
pub(super) struct Played {
    /// Its place among the bag's topics.
    pub topic: usize,
    name: String,
    port: AnyOutput,
    ros: RosType,
    converter: Converter,
    /// The robot's frame, until the first reading has shown whether tf has its sensor's place.
    base: Option<String>,
}

/// `None` means that a mistake has been noted.
pub(super) fn declare<N: Node>(setup: &mut Setup<N>, contents: Option<&Contents>) -> Option<Vec<Played>> {
    let about = "For each output, its topic, as in `{ scan = \"/scan\" }`; or a table with `topic` and any of `message`, `raw` and `sensor`.";
    let topics: Option<Value> = setup.required("topics", about);
    let about = "`.msg` files or package folders, for types that the bag does not define and that are not built in.";
    let definitions: Vec<File> = setup.optional("definitions", about).unwrap_or_default();
    let usual = Options::default();
    let options = Options {
        base: setup.param(
            "base_frame",
            usual.base.clone(),
            "The robot's frame, in which sensors' places are looked up.",
        ),
        map: setup.param("map_frame", usual.map.clone(), "The frame into which maps, paths and poses are brought."),
        lifetime: setup.period("lifetime", usual.lifetime, "That of a `Drive` that is made from a `Twist`."),
        ..usual
    };
    let known =
        Interfaces::new(&definitions).map_err(|errors| setup.error(errors.at(&setup.place("definitions")))).ok();
    let (topics, contents, known) = (topics?, contents?, known?);
    if topics.entries().next().is_none() {
        let help =
            format!("write `params.topics = {{ scan = \"/scan\" }}` for an output `scan`. {}", contents.listed());
        setup.error(topics.place().error("`topics` must be a table from the names of outputs to topics").help(help));
        return None;
    }
    let outputs = topics.entries().map(|(name, entry)| {
        let output = Played::declare(setup, name, entry, contents, &known, &options);
        output.map_err(|errors| setup.error(errors.at(entry.place()))).ok()
    });
    Vec::from_iter(outputs).into_iter().collect()
}

impl Played {
    fn declare<N: Node>(
        setup: &mut Setup<N>,
        name: &str,
        entry: &Value,
        contents: &Contents,
        known: &Interfaces,
        options: &Options,
    ) -> Result<Self, Diagnostics> {
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
            let error = entry.place().error(format!("`{name}` cannot be the name of an output"));
            return Err(error.help("write the output first, and then its topic, as in `scan = \"/scan\"`").into());
        }
        let entry = match entry.is_table() {
            true => entry.read()?,
            false => Entry { topic: entry.read()?, message: None, raw: false, sensor: None },
        };
        let at = contents.find(&entry.topic).map_err(|error| error.at(&entry.topic.place))?;
        let topic = &contents.topics[at];
        let ros = topic.ros_type(known)?;
        let ours =
            entry.message.as_ref().map(|name| setup.message_type(name).ok_or_else(Diagnostics::default)).transpose()?;
        let options = Options { raw: entry.raw, sensor: entry.sensor.unwrap_or_default(), ..options.clone() };
        let base = options.base.clone();
        let converter = Converter::new(&ros, ours.as_ref(), options)
            .map_err(|cause| entry.message.as_ref().unwrap_or(&entry.topic).error(cause))?;
        let message = converter.message_type();
        let is_mounted = converter.is_mounted();
        if entry.sensor.is_some() && !is_mounted {
            return Err(entry.topic.error(format!("a `{}` has no `sensor`", message.name())).into());
        }
        if topic.count == 0 && setup.trusted().is_none() {
            warn(format!("{}: `{}` has no messages in `{}`", entry.topic.place, topic.name, contents.name));
        }
        let port = setup.dynamic_output(name, &format!("The topic `{}`.", topic.name), message);
        if topic.latched {
            setup.latch(port);
        }
        let base = (is_mounted && entry.sensor.is_none()).then_some(base);
        Ok(Self { topic: at, name: name.to_owned(), port, ros, converter, base })
    }

    /// Converts and sends a message, or says why it is malformed.
    pub(super) fn send(&mut self, data: &Bytes, now: &Now, ctx: &mut Context) -> Result<(), String> {
        let value = self.ros.decode(data).map_err(|error| error.to_string())?;
        let frame = value.text("header.frame_id");
        if let Some(base) = self.base.take()
            && let Err(cause) = now.transforms.lookup(&base, frame, None)
        {
            let name = &self.name;
            ctx.warn(format!("the sensor of `{name}` is taken to be at the robot's origin while {cause}. Give `base_frame`, or the output's `sensor`"));
        }
        ctx.send_dynamic(self.port, &self.converter.receive(&value, now).map_err(|error| error.0)?)
    }
}
