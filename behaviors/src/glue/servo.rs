//! The node `glue.servo`.

use ethogram_core::units::Angle;
use ethogram_core::{Node, Output, Setup};

use super::number;
use crate::messages::ServoAngle;

pub(super) struct Servo {
    out: Output<ServoAngle>,
}

impl Node for Servo {
    const KIND: &str = "glue.servo";
    const ABOUT: &str = "Takes a number as a servo's angle in radians. With no reading, the servo stays where it is.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        number::input(setup, |node, number, ctx| {
            if let Some(radians) = number {
                ctx.send(node.out, ServoAngle { angle: Angle::rad(radians) });
            }
        });
        Some(Self { out: setup.output("out", "For `driver.servo`.") })
    }
}
