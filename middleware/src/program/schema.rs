//! `schema`.

use super::{Failure, Program};

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_program: &Program, _args: Args) -> Result<(), Failure> {
    Err(Failure::Failed("this command is not written yet".into()))
}
