//! Notes the git repository that `cargo install --git` took the sources from, since Cargo deletes
//! its checkouts after a while. A new project's crate depends on the same commit.
//!
//! It also lists the files of the dashboard's page, to be built into the binary.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

const PAGE: &str = "src/dashboard/page";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let manifest = env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    if let Some((url, commit)) = git_source(Path::new(&manifest)) {
        println!("cargo::rustc-env=ETHOGRAM_GIT_URL={url}\ncargo::rustc-env=ETHOGRAM_GIT_COMMIT={commit}");
    }
    println!("cargo::rerun-if-changed={PAGE}");
    let page = Path::new(&manifest).join(PAGE);
    let entry = |file: &PathBuf| format!("({:?}, include_str!({file:?})),\n", file.strip_prefix(&page).unwrap_or(file));
    let entries: String = files(&page)?.iter().map(entry).collect();
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("page.rs"), format!("&[{entries}]"))
}

/// The page's files under a folder, in the order of their paths.
fn files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in folder.read_dir()? {
        match entry?.path() {
            path if path.is_dir() => found.extend(files(&path)?),
            path if path.extension().is_some_and(|it| it == "js" || it == "css" || it == "html") => found.push(path),
            _ => {}
        }
    }
    found.sort();
    Ok(found)
}

/// Cargo fetches into `git/db/NAME`, and checks a commit out in `git/checkouts/NAME/COMMIT`.
fn git_source(manifest: &Path) -> Option<(String, String)> {
    let checkout = manifest.parent()?;
    let repository = checkout.parent()?;
    let git = repository.parent().filter(|folder| folder.ends_with("git/checkouts"))?.parent()?;
    let fetched = fs::read_to_string(git.join("db").join(repository.file_name()?).join("FETCH_HEAD")).ok()?;
    // A line is `COMMIT<tab><tab>URL`, or ends in `branch 'NAME' of URL`.
    let source = fetched.lines().next()?.rsplit('\t').next()?;
    let url = source.split_once("' of ").map_or(source, |(_, url)| url);
    let url = if url.starts_with('/') { format!("file://{url}") } else { url.to_owned() };
    Some((url, checkout.file_name()?.to_str()?.to_owned()))
}
