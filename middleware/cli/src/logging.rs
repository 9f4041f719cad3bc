//! Where the log goes: to stderr, through a filter, as text or as JSON.

use std::ffi::OsString;
use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::sync::OnceLock;

use clap::{Args, FromArgMatches, ValueEnum};
use ethogram_core::log::{self, NODE_TARGET};
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;

use crate::output::Failure;

/// What these log is either reported by us in other words, or harmless. They are heard only if a filter names them.
const LIBRARIES: [&str; 4] = ["zenoh", "opentelemetry", "actix", "rustdds"];

static INSTALLED: OnceLock<LogOptions> = OnceLock::new();

#[derive(Args, Clone, Default)]
#[command(about = None, long_about = None)]
pub(crate) struct LogOptions {
    /// What to log: a level such as warn or debug, and TARGET=LEVEL, with commas between [default: info]
    #[arg(long = "log-level", global = true, env = "ETHOGRAM_LOG", hide_env_values = true, value_name = "FILTER")]
    #[arg(value_parser = Filter::parse, display_order = 900)]
    log_filter: Option<Filter>,
    /// The form of the log's lines, on stderr [default: text]
    #[arg(long, global = true, env = "ETHOGRAM_LOG_FORMAT", hide_env_values = true, value_name = "FORMAT")]
    #[arg(display_order = 901)]
    log_format: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Clone)]
struct Filter {
    text: String,
    targets: Targets,
}

impl Filter {
    /// `Targets` would take a mistyped level for the name of a target, and so log nothing.
    fn parse(text: &str) -> Result<Self, String> {
        let quiet = LIBRARIES.map(|library| (library, LevelFilter::OFF));
        let mut targets = Targets::new().with_default(LevelFilter::INFO).with_targets(quiet);
        for directive in text.split(',').map(str::trim).filter(|directive| !directive.is_empty()) {
            let (target, level) = directive.rsplit_once('=').map_or((None, directive), |(it, level)| (Some(it), level));
            let level = level.trim().parse::<LevelFilter>().ok().filter(|_| !level.trim().is_empty());
            let level =
                level.ok_or(format!("`{directive}` has no level: write off, error, warn, info, debug or trace"))?;
            targets = match target {
                Some(target) => targets.with_target(target.trim(), level),
                None => targets.with_default(level),
            };
        }
        Ok(Self { text: text.to_owned(), targets })
    }
}

impl LogOptions {
    /// Those that [`guardian_arguments`] gave this process.
    pub(crate) fn of_guardian() -> Self {
        let matches = Self::augment_args(clap::Command::new("guardian")).try_get_matches();
        matches.and_then(|matches| Self::from_arg_matches(&matches)).unwrap_or_default()
    }

    /// A subscriber that the program has set for itself stays.
    pub(crate) fn install(&self) {
        // That variable may be meant for another program, so one that we cannot read is no mistake.
        let of_rust = || Filter::parse(&std::env::var("RUST_LOG").ok()?).ok();
        let filter = self.log_filter.clone().or_else(of_rust).or_else(|| Filter::parse("").ok());
        let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).log_internal_errors(false);
        let lines = match self.log_format {
            Some(Format::Json) => lines.json().flatten_event(true).boxed(),
            _ => lines.event_format(Text).boxed(),
        };
        let subscriber = tracing_subscriber::registry().with(lines).with(filter.map(|filter| filter.targets));
        if tracing::subscriber::set_global_default(subscriber).is_ok() {
            let _ = INSTALLED.set(self.clone());
        }
    }

    /// Says why the command failed. As text, no filter hides that.
    pub(crate) fn report(&self, failure: &Failure) {
        match failure {
            _ if self.log_format != Some(Format::Json) || !tracing::enabled!(tracing::Level::ERROR) => {
                let _ = std::io::stderr().write_all(format!("{failure}\n").as_bytes());
            }
            Failure::Failed(cause) | Failure::WithStatus(_, cause) => tracing::error!("{cause}"),
            Failure::BadInput(errors) => {
                for error in errors.iter() {
                    let (file, line) = error.place().map(|it| (it.source().file().name(), it.line())).unzip();
                    tracing::error!(file, line, help = error.advice(), "{}", error.message());
                }
            }
        }
    }
}

/// The arguments that make a guardian process log as this one does.
pub(crate) fn guardian_arguments() -> Vec<OsString> {
    let Some(LogOptions { log_filter, log_format }) = INSTALLED.get() else { return Vec::new() };
    let format = (*log_format == Some(Format::Json)).then(|| "--log-format=json".into());
    log_filter.iter().map(|filter| format!("--log-level={}", filter.text).into()).chain(format).collect()
}

/// The form for people: no date and no colour, and a level only where it is not `INFO`.
struct Text;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for Text {
    fn format_event(&self, _: &FmtContext<'_, S, N>, mut writer: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        let (level, target) = (*event.metadata().level(), event.metadata().target());
        let mut line = Line { is_of_node: target == NODE_TARGET, ..Line::default() };
        event.record(&mut line);
        let source = if target.starts_with("ethogram") { String::new() } else { format!("{target}: ") };
        let node = line.is_of_node.then_some((line.node.as_str(), line.seconds));
        writer.write_str(&log::text(level, node, format_args!("{source}{}{}", line.message, line.others)))
    }
}

#[derive(Default)]
struct Line {
    is_of_node: bool,
    node: String,
    seconds: f64,
    message: String,
    others: String,
}

impl Visit for Line {
    fn record_f64(&mut self, field: &Field, value: f64) {
        if self.is_of_node { self.seconds = value } else { self.record_debug(field, &value) }
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        if self.is_of_node { self.node = value.to_owned() } else { self.record_debug(field, &value) }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let _ = match field.name() {
            "message" => write!(self.message, "{value:?}"),
            name => write!(self.others, " {name}={value:?}"),
        };
    }
}
