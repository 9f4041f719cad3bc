//! Finds a node's file and its class. For a graph out of a recording, it runs only what the user has named.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use ethogram_core::files::{Diagnostic, File, Place, Source};
use ethogram_core::{Node, Setup};
use serde::Deserialize;
use serde_json::Value;

use crate::description::{Class, Description, FORMAT, Role};
use crate::forkserver::ForkServer;

/// What is known of a file, for all nodes and trials.
struct Module {
    source: Source,
    description: Description,
    /// The description as a recording carries it.
    stored: Arc<[u8]>,
    /// `None` if the file is not run.
    server: Option<Arc<ForkServer>>,
}

fn import(file: &File) -> Result<Module, Diagnostic> {
    let built_in = || Diagnostic::new("a Python file cannot be built in").help("name one on disk");
    let (path, source) = (file.path().ok_or_else(built_in)?, file.text()?);
    let (server, mut json) = ForkServer::start(std::path::absolute(path).unwrap_or(path.into()), source.clone())?;
    json["format"] = FORMAT.into();
    read(source, json.to_string().into_bytes().into(), Some(Arc::new(server)))
}

fn recall(file: &File) -> Result<Module, Diagnostic> {
    let missing = || Diagnostic::new(format!("the recording does not say what `{}` declares", file.name()));
    let stored = file.derived().ok_or_else(|| missing().help("name the file with `replay --python`"))?;
    read(file.text()?, stored, None)
}

fn read(source: Source, stored: Arc<[u8]>, server: Option<Arc<ForkServer>>) -> Result<Module, Diagnostic> {
    let unreadable =
        |cause: String| Diagnostic::new(format!("cannot read what `{}` declares: {cause}", source.file().name()));
    let json: Value = serde_json::from_slice(&stored).map_err(|error| unreadable(error.to_string()))?;
    if json["format"] != FORMAT {
        return Err(unreadable(format!("it is of format {}", json["format"])).help("use a later release of Ethogram"));
    }
    let description = Description::deserialize(json).map_err(|error| unreadable(error.to_string()))?;
    Ok(Module { source, description, stored, server })
}

/// Where a file of a recording is among the user's `places`. In a folder, the longest end of its path that is there.
pub(crate) fn locate(file: &File, places: &[PathBuf]) -> Option<PathBuf> {
    let parts: Vec<_> =
        Path::new(file.name()).components().filter(|part| matches!(part, Component::Normal(_))).collect();
    let found = places.iter().filter_map(|place| match place.is_dir() {
        true => (0..parts.len()).map(|skip| place.join(PathBuf::from_iter(&parts[skip..]))).find(|path| path.is_file()),
        false => (place.file_name() == parts.last().map(|part| part.as_os_str())).then(|| place.clone()),
    });
    // A file that was reloaded has several versions, and the user may have named each.
    found.min_by_key(|path| File::on_disk(path).bytes().ok() != file.bytes().ok())
}

/// One class of a file.
#[derive(Clone)]
pub(crate) struct Script {
    module: Arc<Module>,
    pub name: String,
    /// Whether the file differs from the recorded one.
    pub is_edited: bool,
}

impl Script {
    /// `None` means that the mistake has been noted.
    pub(crate) fn open<N: Node>(setup: &mut Setup<N>, file: &File, class: Option<&str>) -> Option<Self> {
        if let Some(cause) = setup.script_ban() {
            let error = Diagnostic::new(format!("`{}` is code, and {cause}", file.name())).at(&setup.place("file"));
            setup.error(error.help("reload on the robot's own machine, without --connect, or give it credentials"));
            return None;
        }
        let (module, is_edited) = match setup.trusted() {
            None => {
                let module = setup.parse("file", file, import)?;
                file.keep_derived(&module.stored);
                // What is read goes into a recording and a deployment.
                let modules = module.description.modules.iter().map(|name| file.sibling(name).bytes());
                for error in modules.chain([file.bytes()]).filter_map(Result::err).collect::<Vec<_>>() {
                    setup.error(error);
                }
                (module, false)
            }
            Some(places) => {
                // A replay runs no driver, whose modules may be on the robot alone.
                let is_driver = |module: Module| {
                    choose(&module, class).is_ok_and(|name| module.description.classes[name].role == Role::Driver)
                };
                let is_python = |path: &PathBuf| path.extension().is_some_and(|it| it == "py") || places.contains(path);
                let own = locate(file, places).filter(is_python).filter(|_| !recall(file).is_ok_and(is_driver));
                match own.map(File::on_disk) {
                    Some(own) => (setup.parse("file", &own, import)?, own.bytes().ok() != file.bytes().ok()),
                    None => (setup.parse("file", file, recall)?, false),
                }
            }
        };
        let name =
            choose(&module, class).map_err(|error| setup.error(error.at(&setup.place("class")))).ok()?.to_owned();
        let script = Self { module, name, is_edited };
        for warning in script.class().warnings.iter().filter(|_| setup.trusted().is_none()) {
            ethogram_core::files::warn(format!("{}: {}", script.place(warning.line), warning.message));
        }
        script.class().mistakes.iter().for_each(|mistake| setup.error(mistake.in_file(&script.module.source)));
        script.class().mistakes.is_empty().then_some(script)
    }

    pub(crate) fn class(&self) -> &Class {
        &self.module.description.classes[&self.name]
    }

    pub(crate) fn server(&self) -> Option<&Arc<ForkServer>> {
        self.module.server.as_ref()
    }

    pub(crate) fn folder(&self) -> PathBuf {
        Path::new(self.module.source.file().name()).with_file_name(".")
    }

    /// A line of the file, or else its first.
    pub(crate) fn place(&self, line: Option<usize>) -> Place {
        self.module.source.line(line.unwrap_or(1))
    }
}

/// The class that is wanted, or else the only one that the file defines, or else the only one that it imports.
fn choose<'a>(module: &'a Module, wanted: Option<&str>) -> Result<&'a str, Diagnostic> {
    let (classes, file) = (&module.description.classes, module.source.file().name());
    let has_own = classes.values().any(|class| !class.is_imported);
    let fits = |name: &&String| wanted.map_or(classes[*name].is_imported != has_own, |wanted| wanted == *name);
    match (&classes.keys().filter(fits).collect::<Vec<_>>()[..], wanted) {
        ([name], _) => Ok(name),
        _ if classes.is_empty() => {
            Err(Diagnostic::new(format!("`{file}` has no node")).help("derive a class from `ethogram.Node`"))
        }
        (_, Some(wanted)) => {
            Err(Diagnostic::new(format!("`{file}` has no node `{wanted}`")).suggest(wanted, classes.keys()))
        }
        (names, None) => {
            let names = names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
            Err(Diagnostic::new(format!("`{file}` has several nodes: {names}"))
                .help("name one in `params.class`, or as FILE.py:CLASS for `nodes`"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recorded_name_never_leads_out_of_the_folder_that_the_user_has_named() {
        let crate_folder = Path::new(env!("CARGO_MANIFEST_DIR"));
        let found = |name: &str| locate(&File::on_disk(name), &[crate_folder.join("ethogram")]);
        assert_eq!(found("/home/pi/robot/node.py"), Some(crate_folder.join("ethogram/node.py")));
        assert_eq!([found("../Cargo.toml"), found(crate_folder.join("Cargo.toml").to_str().unwrap())], [None, None]);
    }
}
