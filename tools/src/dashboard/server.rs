//! The page, and the three routes that it calls.

use std::io::Read;

use ethogram_middleware::files::Diagnostic;
use serde_json::{Value, json};
use tiny_http::{Header, Method, Request, Response, Server};

use super::Source;
use super::gate::AccessControl;

/// Enough that a slow answer never keeps the emergency stop waiting.
const THREADS: usize = 8;
const MAX_BODY: u64 = 1 << 20;
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:; frame-ancestors 'none'";

fn page() -> String {
    let scripts = [
        ethogram_robots::world::PAINTER_SCRIPT,
        include_str!("page/charts.js"),
        include_str!("page/panels.js"),
        include_str!("page/main.js"),
    ];
    format!(
        "{}<style>{}</style>\n<script>{}</script>\n</html>\n",
        include_str!("page/index.html"),
        include_str!("page/style.css"),
        scripts.concat()
    )
}

pub(super) fn serve(server: &Server, gate: &AccessControl, source: &dyn Source) {
    std::thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| server.incoming_requests().for_each(|request| respond(request, gate, source)));
        }
    });
}

fn respond(mut request: Request, gate: &AccessControl, source: &dyn Source) {
    let header = |name: &'static str| {
        request.headers().iter().find(|header| header.field.equiv(name)).map(|header| header.value.as_str())
    };
    let refusal = gate.refusal(request.url(), header("Host"), header("Origin"));
    let path = request.url().split('?').next().unwrap_or_default().to_owned();
    let problem = |status, cause: &str, help: Option<&str>| {
        (status, "application/json", json!({ "error": cause, "help": help }).to_string())
    };
    let (status, media, body) = match (refusal, request.method(), path.as_str()) {
        (Some(cause), ..) => problem(403, cause, None),
        (None, Method::Get, "/") => (200, "text/html; charset=utf-8", page()),
        (None, Method::Post, "/graph" | "/state" | "/act") => match answer(&path, &mut request, source) {
            Ok(answer) => (200, "application/json", answer.to_string()),
            Err(error) => problem(400, error.message(), error.advice()),
        },
        _ => problem(404, "there is nothing here", None),
    };
    let headers = [
        ("Content-Type", media),
        ("Content-Security-Policy", POLICY),
        ("Cache-Control", "no-store"),
        ("X-Content-Type-Options", "nosniff"),
        ("Referrer-Policy", "same-origin"),
    ];
    let headers = headers.into_iter().filter_map(|(name, value)| Header::from_bytes(name, value).ok());
    // A browser that has left needs no answer.
    let _ = request.respond(headers.fold(Response::from_string(body).with_status_code(status), Response::with_header));
}

fn answer(path: &str, request: &mut Request, source: &dyn Source) -> Result<Value, Diagnostic> {
    let body = request.as_reader().take(MAX_BODY);
    let malformed = |error| Diagnostic::new(format!("the request is malformed: {error}"));
    match path {
        "/state" => source.state(&serde_json::from_reader(body).map_err(malformed)?),
        "/act" => source.act(serde_json::from_reader(body).map_err(malformed)?),
        _ => Ok(source.graph()),
    }
}
