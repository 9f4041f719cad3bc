//! Writes a graph file that includes another, and applies the settings that it was loaded with.

use std::path::{Component, Path, PathBuf};

use ethogram_core::Graph;
use ethogram_core::config::{Value, toml_text};
use ethogram_core::files::{Diagnostic, File, SETTING, Source};
use ethogram_core::graph::Setting;
use ethogram_live::control::write_durably;
use indexmap::IndexMap;
use serde_json::Value as Json;

/// The command that writes a file.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Writer {
    Tune,
    #[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
    Param,
}

/// A path that holds nothing of the user's.
pub(crate) struct Destination(pub PathBuf, Writer);

impl Writer {
    fn name(self) -> &'static str {
        if self == Self::Tune { "tune" } else { "param --save" }
    }

    /// It ends with a hash of the other lines.
    fn first_line(self, body: &str) -> String {
        let (name, hash) = (self.name(), xxhash_rust::xxh3::xxh3_64(body.as_bytes()) >> 32);
        format!("# Written by `{name}`, which replaces this file only while it is unchanged: {hash:08x}\n")
    }

    /// `param --save` may add to the very file that the robot runs.
    fn is_free(self, path: &Path, graph: &Graph) -> bool {
        let is_unchanged =
            |text: &str| text.split_once('\n').is_some_and(|(_, it)| text.starts_with(&self.first_line(it)));
        let file = File::on_disk(path);
        let is_outside = graph.files().iter().all(|own| own.identity() != file.identity());
        path.symlink_metadata().is_err()
            || path.is_file()
                && (is_outside || self == Self::Param && graph.file().identity() == file.identity())
                && file.text().is_ok_and(|source| is_unchanged(source.text()))
    }
}

impl Destination {
    /// The file that is `named`, or else `GRAPH-tuned.toml` in `folder`, with a number if that name is taken.
    pub(crate) fn choose(
        writer: Writer,
        named: Option<&Path>,
        folder: Option<&Path>,
        graph: &Graph,
    ) -> Result<Self, Diagnostic> {
        let own = graph.file();
        let stem = match own.path() {
            Some(path) => path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            None => own.name().trim_start_matches("builtin:").trim_end_matches(".toml").replace("/showcase", ""),
        };
        let stem = stem.replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
        let numbered = |number: u32| {
            if number == 1 { format!("{stem}-tuned.toml") } else { format!("{stem}-tuned-{number}.toml") }
        };
        let mut defaults = (1..1000).map(|number| folder.unwrap_or(Path::new("")).join(numbered(number)));
        let path = named.map(Path::to_owned).or_else(|| defaults.find(|path| writer.is_free(path, graph)));
        let destination = Self(path.unwrap_or_else(|| numbered(1).into()), writer);
        destination.check(graph)?;
        std::fs::create_dir_all(destination.folder()).map_err(|error| destination.unwritable(&error))?;
        Ok(destination)
    }

    fn check(&self, graph: &Graph) -> Result<(), Diagnostic> {
        let cause = format!("is part of the graph, or is not as `{}` wrote it", self.1.name());
        let error = Diagnostic::new(format!("`{}` exists, and {cause}", self.0.display()));
        if self.1.is_free(&self.0, graph) { Ok(()) } else { Err(error.help("choose another name with --save")) }
    }

    fn folder(&self) -> &Path {
        self.0.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    fn unwritable(&self, error: &std::io::Error) -> Diagnostic {
        Diagnostic::new(format!("cannot write `{}`: {error}", self.0.display()))
    }

    /// Writes a file that means the same as `graph` with all of its settings.
    pub(crate) fn write(&self, graph: &Graph) -> Result<(), Diagnostic> {
        let (mut root, mut head) = (Item::Table(IndexMap::new()), IndexMap::new());
        head.insert("format", "1".to_owned());
        head.insert("name", toml_text(&graph.name().into()));
        head.insert("include", format!("[{}]", toml_text(&self.path_to(graph.file()).into())));
        if File::on_disk(&self.0).identity() == graph.file().identity() {
            let earlier = Value::parse(&graph.file().text()?).map_err(|errors| errors[0].clone())?;
            for (key, value) in earlier.entries() {
                match head.get_mut(key) {
                    Some(text) => *text = Item::of(value).inline(),
                    None => root.overlay(Item::Table([(key.to_owned(), Item::of(value))].into())),
                }
            }
        }
        for text in &graph.0.loader.settings {
            let source = Source::new(SETTING, text);
            let setting = Setting::parse(&source)?;
            let typed = text.split_once('=').map(|(_, typed)| typed.trim());
            let present = graph.0.nodes.iter().filter(|node| setting.names(&node.spec.name));
            let mut nodes: Vec<_> = present.map(|node| (node.spec.name.as_str(), &node.declared.params[..])).collect();
            // A node of the other board keeps its setting.
            nodes.extend((nodes.is_empty() && !setting.node.contains('*')).then_some((setting.node, &[][..])));
            for (node, params) in nodes {
                let keys: Vec<_> = setting.param.split('.').collect();
                let schema =
                    params.iter().find(|it| it.name == keys[0]).map(|it| it.inline_schema()).unwrap_or_default();
                let schema = keys[1..].iter().fold(&schema, |schema, key| schema_of_key(schema, key));
                let (groups, name) = node.rsplit_once('/').map_or((None, node), |(groups, name)| (Some(groups), name));
                let groups =
                    groups.into_iter().flat_map(|groups| groups.split('/')).flat_map(|group| ["groups", group]);
                let path: Vec<_> = groups.chain(["nodes", name, "params"]).chain(keys).collect();
                let nest = |item, key: &str| Item::Table([(key.to_owned(), item)].into());
                root.overlay(path.into_iter().rfold(self.item(&setting.value, typed, schema, graph), nest));
            }
        }
        let mut body = head.iter().map(|(key, text)| format!("{key} = {text}\n")).collect::<String>() + "\n";
        if !matches!(&root, Item::Table(entries) if entries.is_empty()) {
            root.write("", &mut body);
        }
        self.check(graph)?;
        write_durably(&self.0, (self.1.first_line(&body) + &body).as_bytes()).map_err(|error| self.unwritable(&error))
    }

    /// A value of the command line as a file writes it. There a text needs its quotes, and a path starts from the file.
    fn item(&self, value: &Value, typed: Option<&str>, schema: &Json, graph: &Graph) -> Item {
        let is_text = schema["type"] == "string" || schema["type"] == serde_json::json!(["string", "null"]);
        let text = match (value.to_json(), value.as_list()) {
            (Json::Object(_), _) => {
                let entry = |(key, value): (&str, _)| {
                    (key.to_owned(), self.item(value, None, schema_of_key(schema, key), graph))
                };
                return Item::Table(value.entries().map(entry).collect());
            }
            (Json::String(text), _) => text,
            (json, _) if is_text => typed.map_or_else(|| json.to_string(), str::to_owned),
            (_, Some(items)) => {
                let items: Vec<_> =
                    items.iter().map(|item| self.item(item, None, &schema["items"], graph).inline()).collect();
                return Item::Text(format!("[{}]", items.join(", ")));
            }
            // JSON has no infinity.
            (Json::Null, _) => return Item::Text(value.read::<f64>().unwrap_or(f64::NAN).to_string().to_lowercase()),
            (json, _) => return Item::Text(json.to_string()),
        };
        let file = File::on_disk(SETTING).sibling(&text);
        let is_read = graph.files().iter().any(|read| Path::new(read.name()).starts_with(file.name()));
        let is_path = !file.name().is_empty() && is_read;
        Item::Text(toml_text(&if is_path { self.path_to(&file) } else { text }.into()))
    }

    /// How the written file names `file`. What was given as a relative path stays one, so that a project can be moved.
    fn path_to(&self, file: &File) -> String {
        let Some(path) = file.path().filter(|path| path.is_relative()) else { return file.name().to_owned() };
        let resolved = |folder: &Path| Path::new(".").join(folder).canonicalize().ok();
        let (Some(from), Some(to)) = (resolved(self.folder()), path.parent().and_then(resolved)) else {
            return file.name().to_owned();
        };
        let shared = from.components().zip(to.components()).take_while(|(from, to)| from == to).count();
        let up = from.components().skip(shared).map(|_| Component::ParentDir);
        let relative: PathBuf = up.chain(to.components().skip(shared)).chain(path.components().next_back()).collect();
        relative.to_string_lossy().into_owned()
    }
}

fn schema_of_key<'a>(schema: &'a Json, key: &str) -> &'a Json {
    schema["properties"].get(key).unwrap_or(&schema["additionalProperties"])
}

/// A part of the file.
enum Item {
    /// A value in TOML.
    Text(String),
    Table(IndexMap<String, Item>),
}

fn key_text(key: &str) -> String {
    let is_bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_bare { key.to_owned() } else { toml_text(&key.into()) }
}

impl Item {
    /// A value as its file has it.
    fn of(value: &Value) -> Self {
        match value.is_table() {
            true => Self::Table(value.entries().map(|(key, value)| (key.to_owned(), Self::of(value))).collect()),
            false => Self::Text(value.place().source().text()[value.place().bytes()].to_owned()),
        }
    }

    /// Tables merge key by key, and anything else is replaced, as with settings.
    fn overlay(&mut self, winner: Self) {
        match (self, winner) {
            (Self::Table(entries), Self::Table(winners)) => {
                for (key, winner) in winners {
                    entries.entry(key).or_insert(Self::Text(String::new())).overlay(winner);
                }
            }
            (own, winner) => *own = winner,
        }
    }

    fn inline(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Table(entries) => {
                let entries: Vec<_> =
                    entries.iter().map(|(key, it)| format!("{} = {}", key_text(key), it.inline())).collect();
                format!("{{{}}}", entries.join(", "))
            }
        }
    }

    /// Adds a line with a dotted key for each value.
    fn write(&self, path: &str, into: &mut String) {
        match self {
            Self::Table(entries) if !entries.is_empty() => {
                let dot = if path.is_empty() { "" } else { "." };
                entries.iter().for_each(|(key, item)| item.write(&format!("{path}{dot}{}", key_text(key)), into));
            }
            value => *into += &format!("{path} = {}\n", value.inline()),
        }
    }
}
