//! The node `glue.constant`.

use std::time::Duration;

use ethogram_middleware::config::{Located, Value};
use ethogram_middleware::{Context, Message, Node, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::amount::Amount;
use crate::arbiter::priority::Lock;
use crate::messages::{Battery, Climate, Drive, Odometry, Ranges, Scalar, ServoAngle, Switches};

const OUT: &str = "The value.";

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
enum Type {
    Scalar,
    Drive,
    ServoAngle,
    Lock,
    Switches,
    Ranges,
    Odometry,
    Battery,
    Climate,
    #[serde(rename = "any")]
    Any,
}

type Sending = Box<dyn Fn(&mut Context)>;

pub(super) struct Constant {
    send: Sending,
    period: Duration,
    repeat: Timer,
}

impl Node for Constant {
    const KIND: &str = "glue.constant";
    const ABOUT: &str = "Sends one value at the start, and again each `period`.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let value: Option<Value> = setup.required("value", "An amount, or a table of the fields of `type`.");
        let about = "The message. `any` is whatever its consumers take, in SI units, and is checked only as it starts.";
        let message = setup.param("type", Type::Scalar, about);
        let period = setup.period("period", Duration::from_millis(100), "The time between messages.");
        let repeat = setup.timer("repeat", |node, ctx| (node.send)(ctx));
        let send = match message {
            Type::Scalar => scalar(setup, value),
            Type::Drive => typed::<Drive>(setup, value),
            Type::ServoAngle => typed::<ServoAngle>(setup, value),
            Type::Lock => typed::<Lock>(setup, value),
            Type::Switches => typed::<Switches>(setup, value),
            Type::Ranges => typed::<Ranges>(setup, value),
            Type::Odometry => typed::<Odometry>(setup, value),
            Type::Battery => typed::<Battery>(setup, value),
            Type::Climate => typed::<Climate>(setup, value),
            Type::Any => untyped(setup, value),
        };
        Some(Self { send: send?, period, repeat })
    }

    fn start(&mut self, ctx: &mut Context) {
        (self.send)(ctx);
        ctx.every(self.repeat, self.period);
    }
}

fn scalar(setup: &mut Setup<Constant>, value: Option<Value>) -> Option<Sending> {
    let (out, value) = (setup.output("out", OUT), value?);
    if value.is_table() {
        let error = value.place().error("a table needs a `type`");
        setup.error(error.help("add `params.type = \"Drive\"`, or whichever message this is"));
        return None;
    }
    let Amount(number) = value.read().map_err(|errors| setup.error(errors)).ok()?;
    Some(Box::new(move |ctx| ctx.send(out, Scalar { value: Some(number) })))
}

fn typed<T: Message>(setup: &mut Setup<Constant>, value: Option<Value>) -> Option<Sending> {
    let out = setup.output("out", OUT);
    let message: T = value?.read().map_err(|errors| setup.error(errors)).ok()?;
    Some(Box::new(move |ctx| ctx.send(out, message.clone())))
}

fn untyped(setup: &mut Setup<Constant>, value: Option<Value>) -> Option<Sending> {
    let (out, value) = (setup.any_output("out", OUT), value?);
    let (json, place) = (value.to_json(), value.place().clone());
    setup.sends(out, Located { value: json.clone(), place: place.clone() });
    Some(Box::new(move |ctx| {
        if let Err(cause) = ctx.send_json(out, &json) {
            ctx.fail(format_args!("{place}: {cause}"));
        }
    }))
}
