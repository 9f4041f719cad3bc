//! Finds the definition of a type: in the user's files and folders, in a bag's text, or built in.
//!
//! Files are read through [`File`], so a recording carries them. What was learnt from the disk in any other way is kept
//! beside them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use ethogram_core::files::{Diagnostic, Diagnostics, File, Source, nearest};

use super::builtin;
use super::name::{Kind, Name};
use super::parse::{self, Section};

/// Where a package may be inside a folder: in a workspace's `src`, an install's `share`, and colcon's two installs.
const LAYOUTS: [&str; 4] = ["*", "share/*", "*/share/*", "src/*"];

#[derive(Default)]
pub(super) struct Sources {
    roots: Vec<Root>,
    /// The definitions in a bag's text, by full name.
    texts: BTreeMap<String, (Source, Range<usize>)>,
}

/// A file or a folder that the user named.
struct Root {
    file: File,
    /// That of a file.
    kind: Option<Kind>,
    /// The package that it is, or is in. Empty for a file outside any.
    package: String,
    /// From it to that package's folder.
    up: &'static str,
}

impl Root {
    fn new(file: &File) -> Result<Self, Diagnostic> {
        let kind = Kind::of_folder(&file.extension());
        let is_folder = file.derived().is_some() || file.path().is_none_or(Path::is_dir);
        if kind.is_some() || !is_folder {
            file.bytes()?;
        }
        if kind.is_none() && !is_folder {
            let error = Diagnostic::new(format!("`{}` is not a definition of a ROS type", file.name()));
            return Err(error.help("name a `.msg`, `.srv` or `.action` file, or a package's folder"));
        }
        // The last three names of its whole path, which a relative one does not show.
        let names = file.derived().map(|kept| String::from_utf8_lossy(&kept).into_owned()).unwrap_or_else(|| {
            let whole = file.path().and_then(|path| std::path::absolute(path).ok()).unwrap_or(file.name().into());
            let mut names = Vec::new();
            for name in whole.iter().map(|name| name.to_string_lossy()) {
                if name == ".." { drop(names.pop()) } else { names.push(name) }
            }
            names[names.len().saturating_sub(3)..].join("/")
        });
        file.keep_derived(&names.as_bytes().into());
        let mut folders = names.trim_start_matches("builtin:").rsplit('/').skip(kind.is_some().into());
        let (own, outer) = (folders.next().unwrap_or_default(), folders.next().unwrap_or_default());
        let (package, up) = match (kind, Kind::of_folder(own)) {
            (Some(_), Some(_)) => (outer, "../"),
            (Some(_), None) => ("", ""),
            (None, Some(_)) => (outer, "../"),
            (None, None) => (own, ""),
        };
        let mut root = Self { file: file.clone(), kind, package: package.to_owned(), up };
        if !package.is_empty()
            && let Some(manifest) = read(&root.inside(&format!("{up}package.xml")))?
        {
            root.package = package_name(manifest.text()).unwrap_or(package).to_owned();
        }
        Ok(root)
    }

    /// A file in this folder, or beside this file.
    fn inside(&self, relative: &str) -> File {
        let last = Path::new(self.file.name()).components().next_back().filter(|_| self.kind.is_none());
        let folder = last.map_or(".".into(), |last| last.as_os_str().to_string_lossy());
        self.file.sibling(&format!("{folder}/{relative}"))
    }

    /// Where it may have the file of a type.
    fn candidates(&self, name: &Name) -> Vec<File> {
        let (folder, stem) = (name.kind.folder(), &name.stem);
        let mut files = Vec::new();
        if self.package == name.package || self.package.is_empty() {
            let is_named = Path::new(self.file.name()).file_stem().is_some_and(|own| own == stem.as_str());
            files.extend((is_named && self.kind == Some(name.kind)).then(|| self.file.clone()));
            if self.kind.is_some() || !self.up.is_empty() {
                files.push(self.inside(&format!("{stem}.{folder}")));
            }
            files.push(self.inside(&format!("{}{folder}/{stem}.{folder}", self.up)));
        }
        if self.kind.is_none() {
            let file = |layout: &str| format!("{}/{folder}/{stem}.{folder}", layout.replace('*', &name.package));
            files.extend(LAYOUTS.map(|layout| self.inside(&file(layout))));
        }
        files
    }
}

/// `None` if there is no such file.
fn read(file: &File) -> Result<Option<Source>, Diagnostic> {
    match file.text() {
        Err(_) if file.bytes().is_err() && !file.path().is_some_and(Path::exists) => Ok(None),
        read => read.map(Some),
    }
}

fn package_name(manifest: &str) -> Option<&str> {
    let comments = manifest.split("<!--").enumerate();
    let mut outside =
        comments.filter_map(|(at, part)| if at == 0 { Some(part) } else { Some(part.split_once("-->")?.1) });
    outside.find_map(|part| Some(part.split_once("<name>")?.1.split_once("</name>")?.0.trim()))
}

impl Sources {
    pub(super) fn new(definitions: &[File]) -> Result<Self, Diagnostics> {
        let mut errors = Diagnostics::default();
        let roots = definitions.iter().filter_map(|file| errors.keep(Root::new(file))).collect();
        errors.or_ok(Self { roots, texts: BTreeMap::new() })
    }

    /// After the first definition, each follows a line of `=` and a line `MSG: package/Name`.
    pub(super) fn concatenated(first: &Name, text: &str) -> Result<Self, Diagnostics> {
        let source = Source::new(&format!("the definition of {first}"), text);
        let (mut texts, mut open, mut at) = (BTreeMap::new(), Some((first.clone(), 0)), 0);
        let mut close = |(name, start): (Name, usize), end: usize| {
            // For a part of a service or an action, a bag may carry the whole file.
            let is_whole = text[start..end].lines().any(|line| line.trim() == "---");
            let name = if is_whole { name.with_part("") } else { name };
            texts.entry(name.to_string()).or_insert((source.clone(), start..end));
        };
        for line in text.split_inclusive('\n') {
            let (words, end) = (line.trim(), at + line.len());
            if words.starts_with("===") {
                open.take().into_iter().for_each(|open| close(open, at));
            } else if open.is_none() && !words.is_empty() {
                let place = source.place(at..end - 1);
                let name = ["MSG:", "SRV:", "ACTION:"].iter().find_map(|mark| words.strip_prefix(mark));
                let name = name.ok_or_else(|| place.error("`MSG:` and a type's name must follow a line of `=`"))?;
                open = Some((Name::parse(name.trim(), Kind::Message).map_err(|error| error.at(&place))?, end));
            }
            at = end;
        }
        open.into_iter().for_each(|open| close(open, at));
        Ok(Self { roots: Vec::new(), texts })
    }

    /// The definition of a message, or of what ROS derives from a service or an action.
    pub(super) fn section(&self, name: &Name) -> Result<Section, Diagnostics> {
        let derived = || derived(name).map(|text| whole(Source::new(&name.to_string(), &text)));
        let own = self.texts.get(&name.to_string()).filter(|_| !name.part.is_empty()).cloned();
        let (source, kind, index) =
            match (own.or_else(derived), name.kind.parts().iter().position(|it| *it == name.part)) {
                (Some(source), _) => (source, Kind::Message, 0),
                (None, Some(index)) => (self.find(&name.with_part(""))?, name.kind, index),
                (None, None) => return Err(self.unknown(name).into()),
            };
        Ok(parse::sections(&source.0, source.1, kind, &name.package)?.swap_remove(index))
    }

    fn find(&self, name: &Name) -> Result<(Source, Range<usize>), Diagnostic> {
        let full = name.to_string();
        if let Some(found) = self.texts.get(&full) {
            return Ok(found.clone());
        }
        let search = |is_loose: bool| {
            let roots = self.roots.iter().filter(|root| root.package.is_empty() == is_loose);
            roots.flat_map(|root| root.candidates(name)).find_map(|file| read(&file).transpose())
        };
        let built_in = || builtin::text(&full).map(|text| Ok(Source::new(&full, &text)));
        // A file outside any package serves for any, but does not stand in for a type that is built in.
        search(false).or_else(built_in).or_else(|| search(true)).ok_or_else(|| self.unknown(name))?.map(whole)
    }

    fn unknown(&self, name: &Name) -> Diagnostic {
        let error = Diagnostic::new(format!("unknown ROS type `{name}`"));
        let mut known: Vec<String> = builtin::all().map(|(name, _)| name).chain(self.texts.keys().cloned()).collect();
        for (root, kind) in self.roots.iter().flat_map(|root| Kind::ALL.map(|kind| (root, kind))) {
            let package = if root.package.is_empty() { &name.package } else { &root.package };
            for package in [package, &name.package] {
                let files = root.candidates(&Name { package: package.clone(), kind, ..name.clone() });
                let entries =
                    files.iter().filter_map(|file| file.path()?.parent()?.read_dir().ok()).flatten().take(5000);
                let paths = entries.flatten().map(|entry| entry.path());
                let paths = paths.filter(|path| path.extension().is_some_and(|it| it == kind.folder()));
                known.extend(
                    paths.filter_map(|it| Some(format!("{package}/{}/{}", kind.folder(), it.file_stem()?.to_str()?))),
                );
            }
        }
        let stem = |full: &String| full.rsplit('/').next().unwrap_or_default().to_owned();
        let prefix = format!("{}/{}/", name.package, name.kind.folder());
        let siblings = known.iter().filter(|full| full.starts_with(&prefix)).map(stem);
        let namesakes: Vec<_> = known.iter().filter(|full| stem(full) == name.stem).collect();
        let meant = nearest(&name.to_string(), &namesakes).or(namesakes.first().map(|full| (*full).clone()));
        let add =
            format!("add the file `{}.{}`, or its package's folder, to `definitions`", name.stem, name.kind.folder());
        match meant.or_else(|| nearest(&name.stem, siblings).map(|stem| prefix.clone() + &stem)) {
            Some(meant) => error.help(format!("did you mean `{meant}`? If not, {add}")),
            None => error.help(add),
        }
    }
}

fn whole(source: Source) -> (Source, Range<usize>) {
    let length = source.text().len();
    (source, 0..length)
}

/// The definition of a type that ROS makes for every service or action.
fn derived(name: &Name) -> Option<String> {
    const ID: &str = "unique_identifier_msgs/UUID goal_id";
    const SERVICE: &str = "*_Request request_message\n*_Response response_message\n*_Event event_message";
    const EVENT: &str = "service_msgs/ServiceEventInfo info\n*_Request[<=1] request\n*_Response[<=1] response";
    let (text, base) = match (name.kind, name.part.as_str()) {
        (Kind::Service, base @ "") | (Kind::Action, base @ ("_SendGoal" | "_GetResult")) => (SERVICE.into(), base),
        (Kind::Service, part @ "_Event") | (Kind::Action, part @ ("_SendGoal_Event" | "_GetResult_Event")) => {
            (EVENT.into(), part.trim_end_matches("_Event"))
        }
        (Kind::Action, "_SendGoal_Request") => (format!("{ID}\n*_Goal goal"), ""),
        (Kind::Action, "_SendGoal_Response") => ("bool accepted\nbuiltin_interfaces/Time stamp".into(), ""),
        (Kind::Action, "_GetResult_Request") => (ID.into(), ""),
        (Kind::Action, "_GetResult_Response") => ("int8 status\n*_Result result".into(), ""),
        (Kind::Action, "_FeedbackMessage") => (format!("{ID}\n*_Feedback feedback"), ""),
        _ => return None,
    };
    Some(text.replace('*', &name.with_part(base).to_string()))
}
