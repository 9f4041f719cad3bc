//! Copper's macros need this.

fn main() {
    cu29_build::setup();
}
