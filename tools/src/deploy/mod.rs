//! The `deploy` command.

use ethogram_middleware::Registry;
use ethogram_middleware::program::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {}

pub(crate) fn run(_registry: &Registry, _args: Args) -> Result<(), Failure> {
    Err(Failure::Failed("this command is not written yet".into()))
}
