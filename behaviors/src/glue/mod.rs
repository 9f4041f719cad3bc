//! Nodes that join others without any Rust. Between them, a number travels as a
//! [`Scalar`](crate::messages::Scalar), and a condition as a `Scalar` of 1 or 0.

mod amount;
mod constant;
mod drive;
mod filter;
mod gate;
mod keyboard;
mod nearest;
mod number;
mod pick;
mod servo;
mod slew;
mod terminal;
mod threshold;
mod throttle;

use ethogram_middleware::Registry;

use number::Stage;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<constant::Constant>().add::<nearest::Nearest>();
    registry.add::<Stage<pick::Pick>>().add::<Stage<pick::Scale>>();
    registry.add::<Stage<filter::Filter>>().add::<Stage<slew::Slew>>();
    registry.add::<threshold::Threshold>().add::<gate::Gate>().add::<throttle::Throttle>();
    registry.add::<drive::Driver>().add::<servo::Servo>().add::<keyboard::Keyboard>();
}
