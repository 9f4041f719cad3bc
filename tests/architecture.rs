//! The code's layers point one way. Cargo sees to that between crates, and this between a crate's top-level modules.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// For each top-level module, the others that it names.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The words and signs of a file's code, without its comments and the tests at its end.
fn tokens(text: &str) -> Vec<String> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let spaced: String = lines
        .flat_map(|line| line.chars().chain([' ']))
        .map(|c| if is_word(c) { c.into() } else { format!(" {c} ") })
        .collect();
    spaced.replace(":  :", "::").split_whitespace().map(str::to_owned).collect()
}

/// The first word of each path that begins at `tokens`, which may be a list in braces.
fn heads(tokens: &[String]) -> Vec<&String> {
    let (mut depth, mut found) = (0, Vec::new());
    for (at, token) in tokens.iter().enumerate() {
        if at == 0 || depth == 1 && ["{", ","].contains(&tokens[at - 1].as_str()) {
            found.push(token);
        }
        depth += i32::from(token == "{") - i32::from(token == "}");
        if depth <= 0 {
            break;
        }
    }
    found
}

/// `sources` are a crate's files, by their path under `src`.
fn imports(sources: &[(String, String)]) -> Imports {
    let module_of = |path: &str| path.split(['/', '.']).next().unwrap_or_default().to_owned();
    let is_root = |path: &str| ["lib.rs", "main.rs"].contains(&path);
    let modules: BTreeSet<_> =
        sources.iter().filter(|(path, _)| !is_root(path)).map(|(path, _)| module_of(path)).collect();
    // A name that the root takes from a module stands for that module.
    let mut homes: BTreeMap<_, _> = modules.iter().map(|module| (module.clone(), module.clone())).collect();
    let root = sources.iter().filter(|(path, _)| is_root(path)).flat_map(|(_, text)| tokens(text)).collect::<Vec<_>>();
    for statement in root.split(|token| token == ";") {
        let mut path = statement.iter().skip_while(|token| *token != "use").skip(1);
        if let Some(module) = path
            .find(|token| !["self", "crate", "::", "{"].contains(&token.as_str()))
            .filter(|it| modules.contains(*it))
        {
            path.for_each(|name| _ = homes.entry(name.clone()).or_insert(module.clone()));
        }
    }
    let mut imports = Imports::new();
    for (path, text) in sources.iter().filter(|(path, _)| !is_root(path) && !path.contains("tests")) {
        let to_root = ["super", "::"].repeat(path.trim_end_matches("/mod.rs").split('/').count());
        let (tokens, own) = (tokens(text), module_of(path));
        for at in 0..tokens.len() {
            for start in
                [&["crate", "::"][..], &to_root].into_iter().filter(|it| tokens[at..].iter().take(it.len()).eq(*it))
            {
                let named = heads(&tokens[at + start.len()..]).into_iter().filter_map(|name| homes.get(name));
                imports.entry(own.clone()).or_default().extend(named.filter(|other| **other != own).cloned());
            }
        }
    }
    imports
}

/// The imports that are left once those that lie on no cycle have been taken away.
fn cycles(mut imports: Imports) -> Imports {
    loop {
        let before = imports.clone();
        imports.values_mut().for_each(|named| named.retain(|other| before.contains_key(other)));
        imports.retain(|module, named| !named.is_empty() && before.values().any(|others| others.contains(module)));
        if imports == before {
            return imports;
        }
    }
}

#[test]
fn no_crate_has_a_cycle_between_its_top_level_modules() {
    let manifest = std::fs::read_to_string(crate::repository("Cargo.toml")).unwrap();
    let members: Vec<_> = manifest.split(['[', ']']).nth(3).unwrap().split('"').skip(1).step_by(2).collect();
    assert!(members.contains(&"middleware/core"), "{members:?}");
    for member in members {
        let folder = crate::repository(member).join("src");
        let read = |path: PathBuf| {
            let name = path.strip_prefix(&folder).ok()?.to_str().filter(|name| name.ends_with(".rs"))?;
            Some((name.to_owned(), std::fs::read_to_string(&path).unwrap()))
        };
        let sources: Vec<_> = files(&folder).into_iter().filter_map(read).collect();
        assert_eq!(cycles(imports(&sources)), Imports::new(), "in {member}");
    }
}

#[test]
fn a_cycle_is_found_however_its_imports_are_written() {
    let has_cycle = |path: &str, text: &str| {
        let sources = [
            ("lib.rs", "pub use a::{Other, Thing};"),
            ("a.rs", "use crate::b::B;"),
            ("b.rs", "use super::c::C;"),
            (path, text),
        ];
        !cycles(imports(&sources.map(|(path, text)| (path.to_owned(), text.to_owned())))).is_empty()
    };
    assert!(has_cycle("c.rs", "fn f() { crate::a::f() }"));
    assert!(has_cycle("c/mod.rs", "use super::{\n    x::{Y, Z},\n    a,\n};"));
    assert!(has_cycle("c/deep.rs", "use super::super::Thing;"));
    assert!(!has_cycle(
        "c/deep.rs",
        "use super::a::Own;\n/// See [`crate::a`].\n#[cfg(test)]\nmod tests { use crate::a; }"
    ));
}
