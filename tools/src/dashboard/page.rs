//! The page: one HTML file with its styles, and ES modules. All are built into the binary.

use serde_json::{Value, json};

/// Each file's path under `page/`, and its text. `build.rs` lists them.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/page.rs"));

fn ending(suffix: &str) -> impl Iterator<Item = &(&str, &str)> {
    FILES.iter().filter(move |(path, _)| path.ends_with(suffix))
}

/// The module at a URL's path.
pub(super) fn module(path: &str) -> Option<&'static str> {
    ending(".js").find(|(own, _)| path.strip_prefix("/page/") == Some(own)).map(|(_, text)| *text)
}

/// `query` has the token. An import would lose it, so an import map adds it to each module's address.
pub(super) fn html(query: &str) -> String {
    let addresses = || ending(".js").map(|(path, _)| format!("./page/{path}"));
    let imports: Value = addresses().map(|address| (address.clone(), format!("{address}{query}"))).collect();
    let preloads: String =
        addresses().map(|it| format!("<link rel=\"modulepreload\" href=\"{it}{query}\">\n")).collect();
    let styles: String = ending(".css").map(|(_, text)| *text).collect();
    let head = format!(
        "<style>{styles}</style>\n<script type=\"importmap\">{}</script>\n{preloads}",
        json!({ "imports": imports })
    );
    ending("index.html").map(|(_, text)| text.replace("<!-- styles and modules -->", &head)).collect()
}
