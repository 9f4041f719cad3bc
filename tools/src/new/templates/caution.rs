//! A node of your own.

use ethogram_behaviors::messages::{Ranges, Scalar};
use ethogram_middleware::units::Length;
use ethogram_middleware::{Context, Node, Output, Setup};

pub struct Caution {
    near: Length,
    out: Output<Scalar>,
}

impl Node for Caution {
    const KIND: &str = "my.caution";
    const ABOUT: &str = "Says how fast to go: full speed in the open, and half beside a wall.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("ranges", "The range sensors.", Self::on_ranges);
        let near = setup.param("near", Length::cm(40.0), "Where it starts to slow down.");
        setup.check(near > Length::ZERO, "near", "above zero");
        let out = setup.output("out", "A factor on the speed.");
        Some(Self { near, out })
    }
}

impl Caution {
    fn on_ranges(&mut self, ranges: Ranges, ctx: &mut Context) {
        let seen = ranges.ranges.iter().filter_map(|range| range.distance);
        let room = seen.map(|seen| seen / self.near).fold(1.0, f64::min);
        let value = Some(0.5 + 0.5 * room);
        ctx.send(self.out, Scalar { value });
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use ethogram_behaviors::messages::Range;
    use ethogram_middleware::{Loader, Registry, Simulation};

    use super::*;

    #[test]
    fn it_slows_down_near_a_wall() -> Result<(), Box<dyn std::error::Error>> {
        let graph = Loader::new(Registry::new().add::<Caution>()).parse(
            r#"
            nodes.sensors = { kind = "util.inlet" }
            nodes.caution = { kind = "my.caution", inputs.ranges = "sensors.out" }
            "#,
        )?;
        let mut robot = Simulation::new(&graph).start();
        robot.watch("caution.out")?;
        for (distance, factor) in [(None, 1.0), (Some(Length::cm(20.0)), 0.75)] {
            let sensor = Default::default();
            let ranges = vec![Range { sensor, distance }];
            robot.feed("sensors.out", Ranges { ranges })?;
            robot.advance(Duration::from_millis(100));
            let sent = robot.take::<Scalar>("caution.out")?;
            assert_eq!(sent[0].1.value, Some(factor));
        }
        Ok(())
    }
}
