//! Finds a graph by its path or built-in name, and loads it with the user's settings.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Graph, Setting, blame, check, expand};
use crate::files::{BUILTIN, Diagnostic, Diagnostics, File, SETTING, Source, Store, nearest};
use crate::message::Catalog;
use crate::node::{Environment, TypedCache};
use crate::registry::Registry;
use crate::topology::Board;

/// `NODE.PARAM` to the value that the command line gave it.
pub type Settings = std::collections::BTreeMap<String, serde_json::Value>;

/// Loads graphs and checks them whole.
#[derive(Clone)]
pub struct Loader {
    #[doc(hidden)]
    pub registry: Arc<Registry>,
    #[doc(hidden)]
    pub store: Arc<Store>,
    #[doc(hidden)]
    pub settings: Vec<String>,
    #[doc(hidden)]
    pub board: Board,
    /// For a graph out of a recording: the only files and folders from which scripts may be run.
    #[doc(hidden)]
    pub trusted: Option<Vec<PathBuf>>,
    /// Why no script may be run at all, if none may.
    #[doc(hidden)]
    pub script_ban: Option<&'static str>,
    /// The files that nodes have parsed.
    parsed: Arc<TypedCache>,
}

impl Loader {
    /// A loader for graphs of these kinds, on the emulated board.
    pub fn new(registry: &Registry) -> Self {
        let store = Store::new(&registry.files);
        Self {
            registry: Arc::new(registry.clone()),
            store,
            settings: Vec::new(),
            board: Board::Sim,
            trusted: None,
            script_ban: None,
            parsed: Arc::default(),
        }
    }

    /// The same loader, which has read and parsed nothing yet.
    #[doc(hidden)]
    #[must_use]
    pub fn afresh(&self) -> Self {
        Self { store: self.store.emptied(), parsed: Arc::default(), script_ban: None, ..self.clone() }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_settings(&self, settings: Vec<String>) -> Self {
        Self { settings, ..self.clone() }
    }

    /// Overrides a parameter: `NODE.PARAM=VALUE`. A `*` in NODE stands for any one group or node name.
    #[must_use]
    pub fn set(mut self, setting: &str) -> Self {
        self.settings.push(setting.to_owned());
        self
    }

    /// [Sets](Self::set) each of `settings`, in order.
    #[must_use]
    pub fn set_all(self, settings: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        settings.into_iter().fold(self, |loader, setting| loader.set(setting.as_ref()))
    }

    /// Chooses what the drivers are wired to.
    #[must_use]
    pub fn board(mut self, board: Board) -> Self {
        self.board = board;
        self
    }

    /// Loads the graph at a path, or else the built-in one of that name.
    pub fn load(&self, graph: &str) -> Result<Graph, Diagnostics> {
        let file = self.find(graph)?;
        let is_yaml = ["yaml", "yml"].contains(&file.extension().as_str()) && file.text().is_ok();
        self.load_file(file).map_err(|errors| match is_yaml {
            true => Diagnostic::new(format!("`{graph}` is YAML, and a graph is TOML"))
                .help("a ROS map is a parameter of a graph's world: give it with `--set world.map=FILE`")
                .into(),
            false => errors,
        })
    }

    /// The types that a file can name, whatever mistakes its nodes have, and also if it has none.
    #[doc(hidden)]
    pub fn types(&self, graph: &str) -> Result<Catalog, Diagnostics> {
        let spec = expand::expand(&self.find(graph)?, self, &mut Diagnostics::default())?;
        let mut types = self.registry.catalog();
        types.declare(&spec.types).map(|()| types)
    }

    /// Loads a graph from its text. Paths in it are relative to the working directory.
    pub fn parse(&self, text: &str) -> Result<Graph, Diagnostics> {
        let loader = Self { store: Store::new(&self.registry.files), ..self.clone() };
        loader.store.insert("<graph>", text.as_bytes());
        loader.load_file(loader.store.file("<graph>"))
    }

    #[doc(hidden)]
    pub fn load_file(&self, file: File) -> Result<Graph, Diagnostics> {
        self.load_with(&file, &self.settings).map_err(|errors| {
            let mut errors = errors.to_vec();
            // From the last setting back: an error that is gone without one is that one's doing.
            for (at, setting) in self.settings.iter().enumerate().rev() {
                if !errors.iter().any(blame::is_in_graph) {
                    break;
                }
                let without = self.load_with(&file, &self.settings[..at]).err().unwrap_or_default();
                // A setting that mends one mistake may only have brought another to light.
                if without.iter().any(|mended| !errors.iter().any(|it| blame::is_same(it, mended))) {
                    break;
                }
                for error in errors.iter_mut().filter(|error| !without.iter().any(|it| blame::is_same(it, error))) {
                    *error = blame::blame(error, &self.source_of(setting).line(1));
                }
            }
            errors.into()
        })
    }

    fn load_with(&self, file: &File, settings: &[String]) -> Result<Graph, Diagnostics> {
        let mut errors = Diagnostics::default();
        let mut spec = expand::expand(file, self, &mut errors)?;
        for setting in settings {
            errors.keep(spec.apply(&self.source_of(setting)));
        }
        let plan = check::check(spec, self, file.clone(), &mut errors);
        errors.or_ok(Graph(Arc::new(plan)))
    }

    fn source_of(&self, setting: &str) -> Source {
        Source::of(self.store.file(SETTING), setting.to_owned())
    }

    pub(crate) fn settings_as_json(&self) -> Settings {
        let entry = |setting: &String| {
            let source = Source::new(SETTING, setting);
            Setting::parse(&source).ok().map(|set| (format!("{}.{}", set.node, set.param), set.value.to_json()))
        };
        self.settings.iter().filter_map(entry).collect()
    }

    pub(super) fn environment(&self, types: &Catalog) -> Environment {
        Environment {
            seed: 1,
            board: self.board,
            trusted: self.trusted.clone(),
            script_ban: self.script_ban,
            parsed: self.parsed.clone(),
            types: types.clone(),
            ..Environment::default()
        }
    }

    #[doc(hidden)]
    pub fn find(&self, graph: &str) -> Result<File, Diagnostic> {
        let path = Path::new(graph);
        if path.exists() && !path.is_dir() {
            return Ok(self.store.file(graph));
        }
        let name = graph.trim_start_matches(BUILTIN).trim_end_matches('/');
        for candidate in [format!("{name}.toml"), format!("{name}/showcase.toml"), name.to_owned()] {
            if self.registry.files.iter().any(|(path, _)| *path == candidate) {
                return Ok(self.store.file(format!("{BUILTIN}{candidate}")));
            }
        }
        if let Some(found) =
            [format!("{name}/showcase.toml"), format!("{name}.toml")].into_iter().find(|p| Path::new(p).is_file())
        {
            return Ok(self.store.file(found));
        }
        if path.is_dir() {
            return Err(Diagnostic::new(format!("`{graph}` is a folder")).help("name a graph file in it"));
        }
        let graphs = self.registry.graphs();
        let graphs: Vec<_> = graphs.iter().map(|name| name.trim_end_matches("/showcase")).collect();
        if path.extension().is_some() && nearest(name, &graphs).is_none() {
            return Ok(self.store.file(graph));
        }
        Err(Diagnostic::new(format!("`{graph}` is neither a file nor a built-in graph")).suggest(name, graphs))
    }
}
