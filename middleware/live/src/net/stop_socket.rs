//! A process's own way in for the emergency stop: a Unix socket beside its listing, which needs nothing of Zenoh.
//!
//! A Zenoh client cannot listen, so it is out of reach once the process that it connects to has died. And the kernel
//! keeps what is written here for a frozen process, which reads it when it goes on. Each connection carries one line of
//! JSON each way.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use ethogram_core::stop::StopState;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::control::{EmergencyStop, Request, StopCommand};

const MAX_LINE: u64 = 1 << 20;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Line<R> {
    Request(R),
    /// An engagement that a tool has saved on the process's behalf.
    Saved(StopState),
}

/// Serves until it is dropped.
pub(super) struct StopSocket {
    path: PathBuf,
    open: Option<Arc<()>>,
}

impl StopSocket {
    pub(super) fn serve(path: PathBuf, stop: EmergencyStop) -> io::Result<Self> {
        let (listener, open) = (UnixListener::bind(&path)?, Arc::new(()));
        let still_open = Arc::downgrade(&open);
        let serve = move || {
            for stream in listener.incoming().take_while(|_| still_open.strong_count() > 0) {
                if stream.and_then(|stream| take_order(stream, &stop)).is_err() {
                    std::thread::sleep(Duration::from_millis(10));
                }
            }
        };
        std::thread::Builder::new().name("stop socket".into()).spawn(serve)?;
        Ok(Self { path, open: Some(open) })
    }
}

impl Drop for StopSocket {
    fn drop(&mut self) {
        self.open = None;
        // This wakes the thread.
        let _ = UnixStream::connect(&self.path);
    }
}

fn take_order(mut stream: UnixStream, stop: &EmergencyStop) -> io::Result<()> {
    let line: Line<Request> = read(&stream, Duration::from_millis(500))?;
    // A release is void once its sender has given up, so that a frozen robot does not set off when it goes on.
    if matches!(line, Line::Request(Request::Halt { engaged: false, .. })) {
        stream.write_all(b" ")?;
    }
    let reply = Box::new(move |answer: Value| _ = write(&stream, &answer));
    stop.order(match line {
        Line::Saved(state) => StopCommand::Merge(state),
        Line::Request(request) => request.into_stop_command(reply),
    });
    Ok(())
}

fn read<T: DeserializeOwned>(stream: &UnixStream, patience: Duration) -> io::Result<T> {
    let mut line = String::new();
    stream.set_read_timeout(Some(patience))?;
    BufReader::new(stream.take(MAX_LINE)).read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}

fn write(mut stream: &UnixStream, line: &impl Serialize) -> io::Result<()> {
    stream.write_all(format!("{}\n", serde_json::to_string(line)?).as_bytes())
}

/// Puts a request, in the shape that the `control` key takes, and waits for the answer.
pub(super) fn ask(path: &Path, request: &Value, patience: Duration) -> io::Result<Value> {
    let stream = UnixStream::connect(path)?;
    write(&stream, &Line::Request(request))?;
    read(&stream, patience)
}

/// Tells a process what has been added to its saved stop, so that its next release covers that too.
pub(super) fn tell_of_saved(path: &Path, state: StopState) -> io::Result<()> {
    write(&UnixStream::connect(path)?, &Line::<()>::Saved(state))
}
