//! Lets a request through the gate, and hands it to the page or to a route.

use serde_json::json;

use super::gate::AccessControl;
use super::http::{Request, Response};
use super::source::Source;
use super::{page, routes};

const POLICY: &str = "default-src 'none'; script-src 'self' 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:; frame-ancestors 'none'";

pub(super) fn respond(request: &Request, gate: &AccessControl, source: &dyn Source) -> Response {
    let refusal = gate.refusal(&request.url, request.header("Host"), request.header("Origin"));
    let path = request.url.split('?').next().unwrap_or_default();
    let problem = |status, cause: &str, help: Option<&str>| {
        (status, "application/json", json!({ "error": cause, "help": help }).to_string())
    };
    let answer = match (refusal, request.method.as_str()) {
        (Some(cause), _) => Some(problem(403, cause, None)),
        (None, "GET") if path == "/" => Some((200, "text/html; charset=utf-8", page::html(&gate.query()))),
        (None, "GET") => page::module(path).map(|text| (200, "text/javascript; charset=utf-8", text.to_owned())),
        (None, "POST") => routes::answer(path, &request.body, source).map(|answer| match answer {
            Ok(answer) => (200, "application/json", answer.to_string()),
            Err(error) if error.has_tag(routes::ANOTHER_SOURCE) => problem(409, error.message(), error.advice()),
            Err(error) => problem(400, error.message(), error.advice()),
        }),
        _ => None,
    };
    let (status, media, body) = answer.unwrap_or_else(|| problem(404, "there is nothing here", None));
    let headers = vec![
        ("Content-Type", media),
        ("Content-Security-Policy", POLICY),
        ("Cache-Control", "no-store"),
        ("X-Content-Type-Options", "nosniff"),
        ("Referrer-Policy", "same-origin"),
    ];
    Response { status, headers, body }
}
