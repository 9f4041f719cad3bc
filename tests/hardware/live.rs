//! The watchdog's own thread, against behaviours that hang and panic.

use std::time::Duration;

use ethogram_behaviors::messages::Drive;
use ethogram_middleware::report::Run;
use ethogram_middleware::units::{Speed, TurnRate};
use ethogram_middleware::{Context, Live, Loader, Node, Output, Setup, Timer};

use super::{MOTORS, PinLog, ms};
use crate::process::PATIENCE;

/// How long the run goes on after the behaviour has gone wrong.
const AFTERMATH: Duration = Duration::from_millis(1500);

/// Commands the motors until they turn. Then it hangs or panics, or as a bystander ends the run.
struct Rogue {
    deed: String,
    out: Output<Drive>,
    timer: Timer,
    turning: bool,
}

impl Rogue {
    fn on_timer(&mut self, ctx: &mut Context) {
        let lifetime = if self.deed == "hang" { Drive::LIFETIME } else { Duration::from_secs(10) };
        if self.turning {
            ctx.finish();
        } else if self.deed != "watch" {
            ctx.send(self.out, Drive::new(Speed::m_per_s(0.2), TurnRate::ZERO).lasting(lifetime));
        }
    }

    fn on_effort(&mut self, ctx: &mut Context) {
        if ctx.json()["speeds"][0] == 0.0 || std::mem::replace(&mut self.turning, true) {
            return;
        }
        ctx.after(self.timer, AFTERMATH);
        match self.deed.as_str() {
            "hang" => std::thread::sleep(AFTERMATH),
            "panic" => panic!("as the test asked"),
            _ => {}
        }
    }
}

impl Node for Rogue {
    const KIND: &str = "test.rogue";
    const ABOUT: &str = "Goes wrong once the motors turn.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.any_input("effort", "The motors'.", Self::on_effort);
        let (out, timer) = (setup.output("out", "Ahead."), setup.timer("timer", Self::on_timer));
        Some(Self { deed: setup.required("deed", "`hang`, `panic` or `watch`.")?, out, timer, turning: false })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.timer, ms(50));
    }
}

/// Runs the rogue on the motors' own thread.
fn run(deed: &str) -> Run {
    let mut registry = ethogram_robots::registry();
    registry.add::<Rogue>();
    let rogue = |name, deed, more| {
        format!(
            "[nodes.{name}]\nkind = 'test.rogue'\nhost = 'pi'\nthread = 'one'\nparams.deed = '{deed}'\ninputs.effort = 'motors.effort'\n{more}\n"
        )
    };
    let graph = format!(
        "{MOTORS}thread = 'one'\n{}{}",
        rogue("brain", deed, "restart = 'never'"),
        rogue("bystander", "watch", "")
    );
    Live::new(&Loader::new(&registry).parse(&graph).unwrap()).keep_history().duration(PATIENCE).run().unwrap()
}

#[test]
fn motors_stop_while_a_behaviour_hangs_their_thread_and_when_one_panics() {
    for deed in ["hang", "panic"] {
        let run = run(deed);
        let stopped = PinLog::parse(run.artifacts().get("pins.csv").unwrap()).stopped_at();
        assert!(stopped - run.metrics["motors.last_command"] < AFTERMATH.as_secs_f64(), "{deed}: {stopped}");
        assert!(run.metrics["motors.watchdog_stops"] >= 1.0, "{deed}");
    }
}
