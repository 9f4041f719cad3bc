//! The options that rotate a recording, and those of the black box.

use std::path::PathBuf;
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::units::parse_duration;
use ethogram_live::control::black_box_folder;
use ethogram_observe::recording::{BlackBox, Rotation, parse_size};

/// A deployed robot has this set. A program that is too old to know it starts all the same, as it would not with a flag.
const VARIABLE: &str = "ETHOGRAM_BLACK_BOX";

#[derive(clap::Args)]
pub(super) struct RotationOptions {
    /// Record in numbered pieces of at most this size, such as 100MB
    #[arg(long, value_name = "SIZE", value_parser = parse_size, requires = "record")]
    rotate_size: Option<u64>,
    /// Record in numbered pieces of this length, such as 10min
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "record")]
    rotate_every: Option<Duration>,
    /// Record in numbered pieces, and delete the oldest so that all fit this size, such as 2GB
    #[arg(long, value_name = "SIZE", value_parser = parse_size, requires = "record")]
    record_budget: Option<u64>,
}

impl RotationOptions {
    pub(super) fn rotation(&self) -> Rotation {
        let rotation = self.rotate_size.into_iter().fold(Rotation::default(), Rotation::size);
        let rotation = self.rotate_every.into_iter().fold(rotation, Rotation::every);
        self.record_budget.into_iter().fold(rotation, Rotation::budget)
    }
}

#[derive(clap::Args)]
pub(super) struct BlackBoxOptions {
    /// Save the last minutes when the emergency stop is engaged, a node panics or a test's invariant fails
    #[arg(long)]
    black_box: bool,
    /// Save the black box in this folder [default: black-box/NAME in the state folder]
    #[arg(long, value_name = "DIR")]
    black_box_dir: Option<PathBuf>,
    /// How much time the black box keeps [default: 5min]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    black_box_span: Option<Duration>,
    /// Delete the black box's oldest files so that all fit this size [default: 256MB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    black_box_budget: Option<u64>,
}

impl BlackBoxOptions {
    /// Each of the options asks for one.
    pub(super) fn is_wanted(&self) -> bool {
        self.black_box
            || self.black_box_dir.is_some()
            || self.black_box_span.is_some()
            || self.black_box_budget.is_some()
    }

    /// The black box of the robot `name`, or of one of its hosts.
    pub(super) fn of(&self, name: &str, host: Option<&str>) -> Result<BlackBox, Diagnostic> {
        let homeless = || {
            Diagnostic::new("the black box has no folder, as this user has no home")
                .help("give --black-box-dir, or set ETHOGRAM_STATE_DIR")
        };
        let folder = self.black_box_dir.clone().or_else(|| black_box_folder(name, host)).ok_or_else(homeless)?;
        let black_box = self.black_box_span.into_iter().fold(BlackBox::new(folder), BlackBox::span);
        Ok(self.black_box_budget.into_iter().fold(black_box, BlackBox::budget))
    }

    /// As [`of`](Self::of), if an option asks for one.
    pub(super) fn wanted(&self, name: &str, host: Option<&str>) -> Result<Option<BlackBox>, Diagnostic> {
        self.is_wanted().then(|| self.of(name, host)).transpose()
    }
}

/// Whether the environment gives `run` a black box.
pub(super) fn black_box_is_default() -> Result<bool, Diagnostic> {
    match &*std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy() {
        "on" | "1" | "true" => Ok(true),
        "off" | "0" | "false" | "" => Ok(false),
        other => Err(Diagnostic::new(format!("{VARIABLE} is `{other:.40}`")).help("set it to `on` or `off`")),
    }
}
