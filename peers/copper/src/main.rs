//! Prints the nanoseconds that Copper takes for each task of a chain, with its log off.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use cu29::prelude::*;

/// As many as `chain.ron` has.
const TASKS: u64 = 32;
const MESSAGES: u64 = 100_000;

static LAST: AtomicU64 = AtomicU64::new(0);

#[derive(Reflect)]
struct Source(u64);

#[derive(Reflect)]
struct Relay;

#[derive(Reflect)]
struct Sink;

impl Freezable for Source {}
impl Freezable for Relay {}
impl Freezable for Sink {}

impl CuSrcTask for Source {
    type Resources<'r> = ();
    type Output<'m> = output_msg!(u64);

    fn new(_: Option<&ComponentConfig>, (): ()) -> CuResult<Self> {
        Ok(Self(0))
    }

    fn process(&mut self, _: &CuContext, out: &mut Self::Output<'_>) -> CuResult<()> {
        self.0 += 1;
        out.set_payload(self.0);
        Ok(())
    }
}

impl CuTask for Relay {
    type Resources<'r> = ();
    type Input<'m> = input_msg!(u64);
    type Output<'m> = output_msg!(u64);

    fn new(_: Option<&ComponentConfig>, (): ()) -> CuResult<Self> {
        Ok(Self)
    }

    fn process(&mut self, _: &CuContext, number: &Self::Input<'_>, out: &mut Self::Output<'_>) -> CuResult<()> {
        out.set_payload(*number.payload().ok_or("no number")?);
        Ok(())
    }
}

impl CuSinkTask for Sink {
    type Resources<'r> = ();
    type Input<'m> = input_msg!(u64);

    fn new(_: Option<&ComponentConfig>, (): ()) -> CuResult<Self> {
        Ok(Self)
    }

    fn process(&mut self, _: &CuContext, number: &Self::Input<'_>) -> CuResult<()> {
        LAST.store(*number.payload().ok_or("no number")?, Relaxed);
        Ok(())
    }
}

#[copper_runtime(config = "chain.ron")]
struct Chain {}

fn main() -> CuResult<()> {
    let mut chain = Chain::builder().build()?.start()?;
    let start = Instant::now();
    for _ in 0..MESSAGES {
        chain.run_one_iteration()?;
    }
    let elapsed = start.elapsed();
    chain.stop()?;
    assert_eq!(LAST.load(Relaxed), MESSAGES, "the chain lost messages");
    println!("{}", elapsed.as_secs_f64() * 1e9 / (MESSAGES * TASKS) as f64);
    Ok(())
}
