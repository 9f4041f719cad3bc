//! A user's own actuator, with commands of the user's own types.

use std::marker::PhantomData;

use ethogram_middleware::files::Diagnostics;
use ethogram_middleware::{Graph, Loader, Message, Metrics, Node, Registry, Setup, Simulation};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

macro_rules! command {
    ($name:ident $(, $key:literal = $value:tt)*) => {
        #[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
        #[serde(default)]
        $(#[schemars(extend($key = $value))])*
        struct $name {
            flow: f64,
        }
    };
}

command!(Replaced, "x-stop" = { "flow": 0.5 });
command!(Held, "x-hold" = true);
command!(Plain);
command!(Misspelt, "x-stop" = { "flwo": 0 });
command!(Mistyped, "x-stop" = { "flow": "none" });
command!(Both, "x-stop" = {}, "x-hold" = true);

struct Pump<T>(f64, PhantomData<T>);

impl<T: Message> Node for Pump<T> {
    const KIND: &str = "test.pump";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.driver();
        setup.input("in", "", |node, command: T, _| node.0 = serde_json::json!(command)["flow"].as_f64().unwrap());
        Some(Self(0.0, PhantomData))
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("flow", self.0);
    }
}

fn graph<T: Message>() -> Result<Graph, Diagnostics> {
    let text = "nodes.hand.kind = 'util.inlet'\nnodes.pump = { kind = 'test.pump', inputs.in = 'hand.out' }";
    Loader::new(Registry::new().add::<Pump<T>>()).parse(text)
}

/// The flow after a command of 1, the stop, commands of 2 and 3, and the release; and how many commands were dropped.
fn flows<T: Message>(command: fn(f64) -> T) -> ([f64; 5], u64) {
    let mut robot = Simulation::new(&graph::<T>().unwrap()).start();
    let flows = [Ok(1.0), Err(true), Ok(2.0), Ok(3.0), Err(false)].map(|event| {
        match event {
            Ok(flow) => robot.feed("hand.out", command(flow)).unwrap(),
            Err(engaged) => robot.halt(engaged),
        }
        robot.metric("pump.flow").unwrap()
    });
    (flows, robot.finish().edges[0].dropped)
}

#[test]
fn a_type_says_whether_the_stop_replaces_its_commands_or_holds_them_back() {
    assert_eq!(flows(|flow| Replaced { flow }), ([1.0, 0.5, 0.5, 0.5, 0.5], 0));
    assert_eq!(flows(|flow| Held { flow }), ([1.0, 1.0, 1.0, 1.0, 3.0], 1));
    assert_eq!(flows(|flow| Plain { flow }), ([1.0, 1.0, 2.0, 3.0, 3.0], 0));
}

#[test]
fn a_malformed_stop_value_fails_the_check() {
    for (checked, cause) in
        [(graph::<Misspelt>(), "`flwo`"), (graph::<Mistyped>(), "\"none\""), (graph::<Both>(), "x-hold")]
    {
        let errors = checked.unwrap_err().to_string();
        assert!(errors.contains("is malformed") && errors.contains(cause) && errors.contains("<graph>:"), "{errors}");
    }
}
