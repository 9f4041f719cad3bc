//! A collector on loopback. It reads protobuf by the field numbers of OTLP's `trace.proto`.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug)]
pub(super) struct Span {
    pub name: String,
    pub trace: Vec<u8>,
    pub id: Vec<u8>,
    pub parent: Vec<u8>,
    pub start: u64,
    /// The spans that it links to.
    pub links: Vec<Vec<u8>>,
    /// Those that are text, with its resource's.
    pub attributes: BTreeMap<String, String>,
}

/// Each request's path and body.
type Requests = Arc<Mutex<Vec<(String, Vec<u8>)>>>;

pub(super) struct Collector {
    pub url: String,
    requests: Requests,
}

impl Collector {
    /// One that answers every request with this status.
    pub(super) fn answering(status: u16) -> Self {
        Self::answering_with(status, b"")
    }

    pub(super) fn answering_with(status: u16, answer: &'static [u8]) -> Self {
        let (listener, requests) = (TcpListener::bind("127.0.0.1:0").unwrap(), Requests::default());
        let collector = Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: requests.clone() };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let requests = requests.clone();
                std::thread::spawn(move || serve(&stream, status, answer, &requests));
            }
        });
        collector
    }

    pub(super) fn bodies(&self, path: &str) -> Vec<u8> {
        let requests = self.requests.lock().unwrap();
        requests.iter().filter(|(own, _)| own == path).flat_map(|(_, body)| body.clone()).collect()
    }

    pub(super) fn spans(&self) -> Vec<Span> {
        let (bodies, mut spans) = (self.bodies("/v1/traces"), Vec::new());
        for group in all(&bodies, 1) {
            for span in all(group, 2).into_iter().flat_map(|scope| all(scope, 2)) {
                let pairs = all(one(group, 1), 1).into_iter().chain(all(span, 9));
                spans.push(Span {
                    name: text(one(span, 5)),
                    trace: one(span, 1).into(),
                    id: one(span, 2).into(),
                    parent: one(span, 4).into(),
                    start: u64::from_le_bytes(one(span, 7).try_into().unwrap()),
                    links: all(span, 13).into_iter().map(|link| one(link, 2).into()).collect(),
                    attributes: pairs.map(|pair| (text(one(pair, 1)), text(one(one(pair, 2), 1)))).collect(),
                });
            }
        }
        spans.sort_by_key(|span| span.start);
        spans
    }

    /// The spans of each trace.
    pub(super) fn traces(&self) -> Vec<Vec<Span>> {
        let mut traces = BTreeMap::<_, Vec<_>>::new();
        self.spans().into_iter().for_each(|span| traces.entry(span.trace.clone()).or_default().push(span));
        traces.into_values().collect()
    }

    /// The sum of a counter's points.
    pub(super) fn counter(&self, name: &str) -> i64 {
        let bodies = self.bodies("/v1/metrics");
        let metrics = all(&bodies, 1).into_iter().flat_map(|group| all(group, 2)).flat_map(|scope| all(scope, 2));
        let points =
            metrics.filter(|metric| one(metric, 1) == name.as_bytes()).flat_map(|metric| all(one(metric, 7), 1));
        points.map(|point| i64::from_le_bytes(one(point, 6).try_into().unwrap())).sum()
    }
}

fn serve(mut stream: &TcpStream, status: u16, answer: &[u8], requests: &Requests) -> Option<()> {
    let mut reader = BufReader::new(stream);
    loop {
        let head: Vec<_> = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
        let length = head.iter().find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok())?;
        let mut body = vec![0; length];
        reader.read_exact(&mut body).ok()?;
        requests.lock().unwrap().push((head[0].split(' ').nth(1)?.to_owned(), body));
        let head = format!("HTTP/1.1 {status} Status\r\ncontent-length: {}\r\n\r\n", answer.len());
        stream.write_all(&[head.as_bytes(), answer].concat()).ok()?;
    }
}

fn varint(bytes: &mut &[u8]) -> usize {
    let digits = bytes.split_off(..=bytes.iter().position(|byte| byte & 0x80 == 0).unwrap()).unwrap();
    digits.iter().rev().fold(0, |number, digit| number << 7 | usize::from(digit & 0x7f))
}

/// The values of a message's field.
fn all(mut message: &[u8], field: usize) -> Vec<&[u8]> {
    let mut values = Vec::new();
    while !message.is_empty() {
        let tag = varint(&mut message);
        let length = match tag & 7 {
            0 => message.iter().position(|byte| byte & 0x80 == 0).unwrap() + 1,
            1 => 8,
            2 => varint(&mut message),
            _ => 4,
        };
        values.extend(message.split_off(..length).filter(|_| tag >> 3 == field));
    }
    values
}

fn one(message: &[u8], field: usize) -> &[u8] {
    all(message, field).pop().unwrap_or_default()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8(bytes.into()).unwrap()
}
