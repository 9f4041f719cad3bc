//! HTTP/1.1, with a thread for each connection, so that no request ever waits for another.
//!
//! `tiny_http` can leave one of several connections that arrive together unread until another closes. A browser opens
//! six at once and keeps them, and the one that waits could carry the emergency stop.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

const MAX_HEAD: u64 = 64 << 10;
const MAX_BODY: u64 = 1 << 20;
/// A connection that neither sends nor takes anything for so long is closed.
const IDLE: Duration = Duration::from_secs(120);

pub(super) struct Request {
    pub method: String,
    pub url: String,
    headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    is_last: bool,
}

pub(super) struct Response {
    pub status: u16,
    pub headers: Vec<(&'static str, &'static str)>,
    pub body: String,
}

impl Request {
    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
    }

    fn has(&self, name: &str, value: &str) -> bool {
        self.header(name).is_some_and(|own| own.eq_ignore_ascii_case(value))
    }
}

pub(super) fn serve(listener: &TcpListener, respond: &(dyn Fn(&Request) -> Response + Sync)) {
    std::thread::scope(|scope| {
        for stream in listener.incoming() {
            // A browser that has left needs no answer.
            let spawn =
                |stream| std::thread::Builder::new().spawn_scoped(scope, move || _ = converse(&stream, respond));
            if stream.and_then(spawn).is_err() {
                // The process is out of files or threads, until a connection closes.
                std::thread::sleep(Duration::from_millis(50));
            }
        }
    });
}

fn converse(mut stream: &TcpStream, respond: &dyn Fn(&Request) -> Response) -> io::Result<()> {
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(IDLE))?;
    stream.set_write_timeout(Some(IDLE))?;
    let mut reader = BufReader::new(stream);
    while !reader.fill_buf()?.is_empty() {
        let (Response { status, headers, body }, is_last) = match read(&mut reader, stream) {
            Ok(request) => (respond(&request), request.is_last || request.method == "HEAD"),
            Err(error) => {
                let body = serde_json::json!({ "error": format!("the request is malformed: {error}") }).to_string();
                (Response { status: 400, headers: vec![("Content-Type", "application/json")], body }, true)
            }
        };
        let closing = is_last.then_some(("Connection", "close"));
        let headers: String =
            headers.into_iter().chain(closing).map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let reason = if status == 200 { "OK" } else { "Refused" };
        stream.write_all(
            format!("HTTP/1.1 {status} {reason}\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes(),
        )?;
        if is_last {
            break;
        }
    }
    Ok(())
}

fn read(reader: &mut impl BufRead, mut writer: impl Write) -> io::Result<Request> {
    let (mut head, mut limited) = (Vec::new(), reader.by_ref().take(MAX_HEAD));
    while !head.ends_with(b"\r\n\r\n") && !head.ends_with(b"\n\n") {
        if limited.read_until(b'\n', &mut head)? == 0 {
            return Err(io::Error::other("its headers do not end within 64 kB"));
        }
    }
    let mut headers = [httparse::EMPTY_HEADER; 100];
    let mut parsed = httparse::Request::new(&mut headers);
    parsed.parse(&head).map_err(|error| io::Error::other(error.to_string()))?;
    let headers = parsed.headers.iter().map(|it| (it.name.to_owned(), String::from_utf8_lossy(it.value).into_owned()));
    let [method, url] = [parsed.method, parsed.path].map(|part| part.unwrap_or_default().to_owned());
    let mut request = Request { method, url, headers: headers.collect(), body: Vec::new(), is_last: false };
    request.is_last = parsed.version == Some(0) || request.has("Connection", "close");
    if request.has("Expect", "100-continue") {
        writer.write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
    }
    if request.has("Transfer-Encoding", "chunked") {
        while let length @ 1.. = chunk_length(reader)? {
            read_more(reader, length, &mut request.body)?;
            reader.read_exact(&mut [0; 2])?;
        }
        reader.read_exact(&mut [0; 2])?;
    } else {
        let length = request.header("Content-Length").map_or(Ok(0), str::parse).map_err(io::Error::other)?;
        read_more(reader, length, &mut request.body)?;
    }
    Ok(request)
}

fn chunk_length(reader: &mut impl BufRead) -> io::Result<u64> {
    let mut line = Vec::new();
    reader.take(MAX_HEAD).read_until(b'\n', &mut line)?;
    match httparse::parse_chunk_size(&line) {
        Ok(httparse::Status::Complete((_, length))) => Ok(length),
        _ => Err(io::Error::other("a chunk has no length")),
    }
}

fn read_more(reader: &mut impl Read, length: u64, body: &mut Vec<u8>) -> io::Result<()> {
    let start = body.len();
    if length > MAX_BODY - start as u64 {
        return Err(io::Error::other("its body is larger than the limit of 1 MB"));
    }
    body.resize(start + length as usize, 0);
    reader.read_exact(&mut body[start..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_follow_each_other_whichever_way_their_length_is_given() {
        let mut stream: &[u8] = b"POST /a HTTP/1.1\r\ncontent-length: 2\r\n\r\n{}\
            POST /b HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n[\r\n2\r\n1]\r\n0\r\n\r\n\
            GET /c HTTP/1.0\r\n\r\n\
            POST /d HTTP/1.1\r\nContent-Length: 1048577\r\n\r\n";
        let mut next = || read(&mut stream, io::sink()).map(|it| (it.url, it.body, it.is_last));
        assert_eq!(next().unwrap(), ("/a".into(), b"{}".into(), false));
        assert_eq!(next().unwrap(), ("/b".into(), b"[1]".into(), false));
        assert_eq!(next().unwrap(), ("/c".into(), Vec::new(), true));
        assert!(next().unwrap_err().to_string().contains("limit of 1 MB"));
    }
}
