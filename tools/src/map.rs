//! `map`: makes a ROS map and a trajectory from a CARMEN log, a recording or a ROS 2 bag.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use ethogram_behaviors::geometry::Pose;
use ethogram_middleware::files::{Diagnostic, File};
use ethogram_middleware::program::{Failure, print, print_json};
use ethogram_middleware::recording::{Recording, Sample};
use ethogram_middleware::units::{Angle, Length};
use ethogram_middleware::{Message, log};
use ethogram_nav::{Log, LogOptions, Map, MapOptions, RelationErrors, Relations};
use ethogram_ros2::bag::{Scans, is_bag};
use serde_json::json;

/// Progress is shown this often.
const PROGRESS: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A CARMEN log, which may be compressed with gzip or bzip2; a recording; or a ROS 2 bag
    log: PathBuf,
    /// Write map.yaml, map.pgm, trajectory.tum and trajectory.png to this folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The side of a cell, from 2 cm to 1 m
    #[arg(long, value_name = "LENGTH", default_value = "5cm", value_parser = resolution)]
    resolution: Length,
    /// The robot's pose on the map at the first scan, such as 1m,2m,90deg. By default, the origin
    #[arg(long, value_name = "X,Y,HEADING", value_parser = pose, allow_hyphen_values = true)]
    start: Option<Pose>,
    /// Leave out readings from this range on
    #[arg(long, value_name = "LENGTH", value_parser = range)]
    max_range: Option<Length>,
    /// The angle from the first beam to the last, for a CARMEN log that does not say
    #[arg(long, value_name = "ANGLE", value_parser = field_of_view)]
    fov: Option<Angle>,
    /// The output or the topic with the scans, where there are several
    #[arg(long, value_name = "NAME")]
    scan: Option<String>,
    /// The output or the topic with the odometry, where there are several. In a bag it may be /tf
    #[arg(long, value_name = "NAME")]
    odometry: Option<String>,
    /// Match each scan only with the last few, and close no loops
    #[arg(long)]
    no_loops: bool,
    /// Score the trajectory against these lines of `t1 t2 x y z roll pitch yaw`
    #[arg(long, value_name = "FILE")]
    relations: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

fn quantity<T: Message>(text: &str, is_allowed: fn(&T) -> bool, allowed: &str) -> Result<T, String> {
    let value = serde_json::from_str(text).or_else(|_| serde_json::from_value(text.into()));
    value.ok().filter(is_allowed).ok_or(format!("write {allowed}"))
}

fn resolution(text: &str) -> Result<Length, String> {
    quantity(text, |side: &Length| MapOptions::RESOLUTIONS.contains(side), "a length from 2cm to 1m")
}

fn pose(text: &str) -> Result<Pose, String> {
    const FORM: &str = "two lengths and an angle, such as 1m,2m,90deg";
    let [x, y, heading] = Vec::from_iter(text.split(',').map(str::trim))[..] else {
        return Err(format!("write {FORM}"));
    };
    Ok(Pose {
        x: quantity(x, |_| true, FORM)?,
        y: quantity(y, |_| true, FORM)?,
        heading: quantity(heading, |_| true, FORM)?,
    })
}

fn range(text: &str) -> Result<Length, String> {
    quantity(text, |range: &Length| range.si() > 0.0, "a length above zero, such as 12m")
}

fn field_of_view(text: &str) -> Result<Angle, String> {
    quantity(
        text,
        |field: &Angle| (Angle::deg(10.0)..=Angle::deg(360.01)).contains(field),
        "an angle from 10deg to 360deg",
    )
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let relations = args.relations.as_ref().map(|path| Relations::read(&File::on_disk(path))).transpose()?;
    let scans = read(&args)?;
    scans.notes.iter().for_each(|note| log!(INFO, "note: {note}"));
    scans.warnings.iter().for_each(|warning| log!(WARN, "{warning}"));
    let unwritable = |error| Diagnostic::new(format!("cannot write to `{}`: {error}", args.out.display()));
    std::fs::create_dir_all(&args.out).map_err(unwritable)?;
    let (mut options, mut shown) = (MapOptions::default(), Instant::now());
    (options.resolution, options.close_loops) = (args.resolution, !args.no_loops);
    options.start = args.start.unwrap_or_default();
    let map = Map::of_log(&scans, &options, |done, all| {
        if done == all || shown.elapsed() >= PROGRESS {
            log!(INFO, "mapped {done} of {all} scans ({}%)", 100 * done / all);
            shown = Instant::now();
        }
    })?;
    if map.odometry_jumps > 0 {
        log!(
            WARN,
            "the odometry jumps by over 10 m {} times, and the robot is taken to stand still there",
            map.odometry_jumps
        );
    }
    for (name, bytes) in map.files("") {
        std::fs::write(args.out.join(name), bytes).map_err(unwritable)?;
    }
    let unrelated = || Diagnostic::new("no relation has the times of two scans").help("give the relations of this log");
    let errors = relations.map(|relations| relations.errors(&map.trajectory).ok_or_else(unrelated)).transpose()?;
    report(&args, &scans, &map, errors)
}

fn read(args: &Args) -> Result<Log, Diagnostic> {
    let mut options = LogOptions::default();
    (options.field_of_view, options.max_range) = (args.fov, args.max_range);
    let is_bag = is_bag(&args.log);
    match is_bag || is_mcap(&args.log) {
        true if args.fov.is_some() => {
            Err(Diagnostic::new("--fov is for CARMEN logs: a recorded scan states its angles"))
        }
        true if is_bag => read_bag(args, &options),
        true => match Recording::open(&args.log) {
            Ok(recording) => read_recording(recording.with_warnings(), args, &options),
            // Some programs write ROS's messages without naming ROS as the file's profile.
            Err(error) if error.message().ends_with("did not record it") => read_bag(args, &options),
            Err(error) => Err(error),
        },
        false if args.scan.is_some() || args.odometry.is_some() => Err(Diagnostic::new(format!(
            "--scan and --odometry are for recordings and bags, and `{}` is neither",
            args.log.display()
        ))),
        false => Log::from_carmen(&File::on_disk(&args.log), &options),
    }
}

fn is_mcap(path: &Path) -> bool {
    let mut start = [0; 5];
    let is_read = path.is_file() && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    is_read && start == *b"\x89MCAP"
}

fn read_bag(args: &Args, options: &LogOptions) -> Result<Log, Diagnostic> {
    let (mut scans, odometry) = Scans::open(&args.log, args.scan.as_deref(), args.odometry.as_deref())?;
    let log = Log::from_messages(&args.log.display().to_string(), &mut scans, &odometry, options);
    let (notes, warnings) = scans.remarks();
    let mut log = log.inspect_err(|_| warnings.iter().for_each(|warning| log!(WARN, "{warning}")))?;
    log.notes.extend(notes);
    log.warnings.splice(..0, warnings);
    Ok(log)
}

fn read_recording(recording: Recording, args: &Args, options: &LogOptions) -> Result<Log, Diagnostic> {
    let name = args.log.display().to_string();
    if recording.is_cut_off() && recording.ending().is_none() {
        log!(WARN, "`{name}` is cut off, and is mapped as far as it goes");
    }
    let port = |given: &Option<String>, message: &str| {
        let outputs = recording.manifest().outputs.iter().filter(|output| output.message == message && !output.view);
        let ports: Vec<_> = outputs.map(|output| output.name.as_str()).collect();
        let choose = format!("give --{} with one of {}", message.to_lowercase(), ports.join(", "));
        match (given.as_deref(), &ports[..]) {
            (_, []) => Err(Diagnostic::new(format!("no output in `{name}` sends `{message}`"))
                .help("record a graph with a lidar and odometry")),
            (None, [only]) => Ok(only.to_string()),
            (Some(port), _) if ports.contains(&port) => Ok(port.to_owned()),
            (Some(port), _) => Err(Diagnostic::new(format!("`{port}` sends no `{message}` in `{name}`")).help(choose)),
            (None, _) => Err(Diagnostic::new(format!("several outputs in `{name}` send `{message}`")).help(choose)),
        }
    };
    let (scans, odometry) = (port(&args.scan, "Scan")?, port(&args.odometry, "Odometry")?);
    let scans = recording.messages(&scans, ..)?.map(|sample| Ok(decode(sample?)?.1));
    let odometry: Vec<_> =
        recording.messages(&odometry, ..)?.map(|sample| decode(sample?)).collect::<Result<_, _>>()?;
    Log::from_messages(&name, scans, &odometry, options)
}

fn decode<T: Message>(Sample { port, seq, seconds, value, .. }: Sample) -> Result<(Duration, T), Diagnostic> {
    let message =
        serde_json::from_value(value).map_err(|error| Diagnostic::new(format!("{port} #{seq} is damaged: {error}")));
    Ok((Duration::try_from_secs_f64(seconds).unwrap_or_default(), message?))
}

fn report(args: &Args, scans: &Log, map: &Map, errors: Option<RelationErrors>) -> Result<(), Failure> {
    let [width, height] = [map.grid.width, map.grid.height].map(|cells| f64::from(cells) * map.grid.resolution.si());
    if args.json {
        let relations = errors.map(|errors| {
            json!({
                "compared": errors.compared, "unmatched": errors.unmatched,
                "error_m": errors.position.si(), "error_deg": errors.heading.si().to_degrees(),
            })
        });
        return print_json(&json!({
            "format": 1, "scans": map.trajectory.len(), "seconds": scans.seconds(), "keyframes": map.keyframes,
            "loops": map.loops, "width_m": width, "height_m": height, "warnings": scans.warnings, "relations": relations,
        }));
    }
    let (count, seconds) = (map.trajectory.len(), scans.seconds());
    print(format!("{count} scans over {seconds:.0} s: {} keyframes, {} loop closures\n", map.keyframes, map.loops))?;
    if let Some(RelationErrors { position, heading, compared, unmatched, .. }) = errors {
        let (metres, degrees, all) = (position.si(), heading.si().to_degrees(), compared + unmatched);
        print(format!("mean error on {compared} of {all} relations: {metres:.4} m, {degrees:.3}°\n"))?;
    }
    let path = |name: &str| args.out.join(name).display().to_string();
    print(format!(
        "a map of {width:.1} x {height:.1} m is in {}, and is drawn in {}\n",
        path("map.yaml"),
        path("trajectory.png")
    ))
}
