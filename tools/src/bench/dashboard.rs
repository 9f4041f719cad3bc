//! How long the dashboard takes to open an hour's recording.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use ethogram_middleware::Simulation;
use ethogram_middleware::program::Failure;

use super::{Bench, Row};
use crate::child::{failed, own_program};

const HOUR: Duration = Duration::from_secs(3600);

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let mut rows = Vec::new();
    for robot in ["sweeper/cb1", "patrol"] {
        let file = tempfile::NamedTempFile::new().map_err(failed)?;
        let run = Simulation::new(&bench.graph(robot, &[])?).duration(HOUR).record(&file)?;
        let megabytes = file.as_file().metadata().map_err(failed)?.len() / 1_000_000;
        let [first, whole] = bench.rounds(|_| open(file.path()))?;
        let measure = format!("Opening {:.0} min of {robot} ({megabytes} MB), until", run.sim_seconds / 60.0);
        rows.push(Row::new(&format!("{measure} the page has an ethogram"), "s", &first).at_most(2.0));
        rows.push(Row::new(&format!("{measure} it has all of it"), "s", &whole).at_most(2.0));
    }
    Ok(rows)
}

/// The seconds from the command's start until it has given the first timeline, and until it has given the whole.
fn open(recording: &Path) -> Result<[f64; 2], Failure> {
    let began = Instant::now();
    let mut dashboard = own_program(["dashboard", "--port", "0"])?;
    let mut dashboard = dashboard.arg(recording).stdout(Stdio::piped()).spawn().map_err(failed)?;
    let mut measure = || {
        let mut url = String::new();
        dashboard.stdout.take().map(|stdout| BufReader::new(stdout).read_line(&mut url)).transpose()?;
        let address = url.split('/').nth(2).unwrap_or_default();
        let timeline = || post(address, "timeline", r#"{"from": 0, "to": 3600, "columns": 1200}"#);
        post(address, "outline", "{}").and_then(|()| timeline())?;
        let first = began.elapsed().as_secs_f64();
        // It answers once the whole file has been read.
        post(address, "graph", "").and_then(|()| timeline())?;
        std::io::Result::Ok([first, began.elapsed().as_secs_f64()])
    };
    let times = measure();
    dashboard.kill().and_then(|()| dashboard.wait()).and(times).map_err(failed)
}

fn post(address: &str, route: &str, body: &str) -> std::io::Result<()> {
    let (mut stream, mut response) = (TcpStream::connect(address)?, String::new());
    let request = format!("POST /{route} HTTP/1.0\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    stream.write_all(request.as_bytes())?;
    stream.read_to_string(&mut response)?;
    if response.starts_with("HTTP/1.1 200") { Ok(()) } else { Err(std::io::Error::other(response)) }
}
