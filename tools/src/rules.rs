//! `rules`: runs a CLIPS program on its own.

use std::io::{self, BufRead, BufWriter, Read, Write};
use std::path::PathBuf;
use std::time::{Instant, SystemTime};

use clap::ValueEnum;
use ethogram_behaviors::rules::{Engine, Host, Limits, Program, Strategy};
use ethogram_middleware::files::{Diagnostics, File};
use ethogram_middleware::log;
use ethogram_middleware::program::Failure;

/// The longest line that `read` takes at once.
const MAX_LINE_BYTES: u64 = 1 << 20;
/// Unsupported calls past this many are counted, not listed.
const MAX_WARNINGS: usize = 20;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The program's files, in the order in which they load
    #[arg(required = true, value_name = "FILE.clp")]
    files: Vec<PathBuf>,
    /// Whether the newest or the oldest activation fires first
    #[arg(long, default_value = "depth")]
    strategy: Order,
    /// Print each firing as CLIPS does, or with `--watch=facts,rules` other things too
    #[arg(long, value_name = "WHAT", num_args = 0..=1, require_equals = true, value_delimiter = ',', default_missing_value = "rules")]
    watch: Vec<Watched>,
    /// Stop with an error after so many firings
    #[arg(long, value_name = "N", default_value_t = Limits::PROGRAM.firings)]
    max_firings: u64,
    /// Stop with an error after so many steps of evaluating and matching
    #[arg(long, value_name = "N", default_value_t = Limits::PROGRAM.steps)]
    max_steps: u64,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Order {
    Depth,
    Breadth,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Watched {
    Rules,
    Facts,
    Activations,
    Focus,
    Globals,
    All,
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let thread = std::thread::Builder::new().stack_size(Limits::PROGRAM_STACK).spawn(move || execute(&args));
    let thread = thread.map_err(|error| Failure::Failed(format!("cannot start the rule engine: {error}")))?;
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn execute(args: &Args) -> Result<(), Failure> {
    let mut errors = Diagnostics::default();
    let sources: Vec<_> = args.files.iter().filter_map(|path| errors.keep(File::on_disk(path).text())).collect();
    let program = Program::compile(&errors.or_ok(sources)?)?;
    warn_of_unsupported(&program);
    let mut limits = Limits::PROGRAM;
    (limits.firings, limits.steps) = (args.max_firings, args.max_steps);
    let mut engine = Engine::new(program.into(), limits);
    engine.set_strategy(if args.strategy == Order::Depth { Strategy::Depth } else { Strategy::Breadth });
    let (watch, watched) = (engine.watch(), |item| args.watch.contains(&item) || args.watch.contains(&Watched::All));
    (watch.rules, watch.facts, watch.activations) =
        (watched(Watched::Rules), watched(Watched::Facts), watched(Watched::Activations));
    (watch.focus, watch.globals) = (watched(Watched::Focus), watched(Watched::Globals));

    let mut terminal = Terminal { out: BufWriter::new(io::stdout()), flushed: Instant::now(), failure: None };
    let outcome = engine.start(&mut terminal);
    terminal.flush();
    outcome.map_err(|error| Failure::Failed(error.to_string().trim_start_matches("error: ").to_owned()))?;
    match (terminal.failure, engine.exit_status()) {
        (Some(error), _) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Failed(format!("cannot write the output: {error}")))
        }
        (_, Some(status)) if status != 0 => Err(Failure::Failed(format!("the program called (exit {status})"))),
        _ => Ok(()),
    }
}

fn warn_of_unsupported(program: &Program) {
    let (listed, rest) = program.unsupported().split_at(program.unsupported().len().min(MAX_WARNINGS));
    for call in listed {
        let place = call.place().map(|place| format!("{place}: ")).unwrap_or_default();
        log!(WARN, "{place}{}. The program stops if it gets there", call.message());
    }
    if !rest.is_empty() {
        log!(WARN, "and {} more such calls", rest.len());
    }
}

struct Terminal {
    out: BufWriter<io::Stdout>,
    flushed: Instant,
    failure: Option<io::Error>,
}

impl Terminal {
    fn flush(&mut self) {
        self.failure = self.failure.take().or_else(|| self.out.flush().err());
        self.flushed = Instant::now();
    }
}

impl Host for Terminal {
    fn print(&mut self, text: &str, error: bool) {
        if error {
            self.flush();
            // Nobody can be told that stderr is closed.
            let _ = io::stderr().write_all(text.as_bytes());
            return;
        }
        self.failure = self.failure.take().or_else(|| self.out.write_all(text.as_bytes()).err());
        if text.ends_with('\n') && self.flushed.elapsed().as_millis() > 50 {
            self.flush();
        }
    }

    fn read_line(&mut self) -> Option<String> {
        self.flush();
        let mut line = Vec::new();
        let length = io::stdin().lock().take(MAX_LINE_BYTES).read_until(b'\n', &mut line).ok()?;
        (length > 0).then(|| String::from_utf8_lossy(&line).trim_end_matches(['\r', '\n']).to_owned())
    }

    fn time(&mut self) -> f64 {
        SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
    }
}
