//! The recordings of several hosts as one set: whether they can belong together, and which of them is asked.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::ptr;
use std::time::Duration;

use ethogram_core::files::Diagnostic;

use super::crossing::has_heard;
use super::{Why, chain};
use crate::recording::format::Manifest;
use crate::recording::reader::Recording;

/// The recordings that the hosts of a graph made, through which a chain of causes is followed.
///
/// ```no_run
/// use ethogram_observe::recording::Recordings;
/// use std::time::Duration;
///
/// let recordings = Recordings::open(["robot.mcap", "base.mcap"])?;
/// for link in recordings.why("motors.drive", Duration::from_secs(12))?.chain {
///     println!("{} on {} at {} s", link.node, link.host, link.seconds);
/// }
/// # Ok::<(), ethogram_core::files::Diagnostic>(())
/// ```
pub struct Recordings {
    /// At least one, by the dates of their starts.
    all: Vec<Recording>,
    /// The one that is asked, whatever the subject.
    chosen: Option<usize>,
}

fn canonical(path: impl AsRef<Path>) -> PathBuf {
    path.as_ref().canonicalize().unwrap_or_else(|_| path.as_ref().into())
}

impl Recordings {
    /// Opens the files, in any order. The pieces of one run count as one, and a host that restarted has several. It
    /// refuses recordings of graphs with different names, and among several, one of a simulation or of a process that
    /// ran every host.
    pub fn open(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Diagnostic> {
        let mut known = BTreeSet::new();
        let distinct: Vec<_> = paths.into_iter().filter(|path| known.insert(canonical(path))).collect();
        let mut runs = indexmap::IndexMap::<_, Vec<_>>::new();
        for (at, path) in distinct.iter().enumerate() {
            let run = (distinct.len() > 1).then(|| crate::recording::pieces::run_of(path.as_ref())).flatten();
            runs.entry(run.ok_or(at)).or_default().push(path);
        }
        let mut all = runs.into_values().map(Recording::open_pieces).collect::<Result<Vec<_>, _>>()?;
        all.sort_by(|a, b| (a.began, &a.path).cmp(&(b.began, &b.path)));
        let first = all.first().ok_or_else(|| Diagnostic::new("no recording is given"))?;
        if let Some(whole) = all.iter().find(|it| it.manifest.host.is_none() && all.len() > 1) {
            let what = match &whole.manifest {
                Manifest { graph, .. } if graph.is_empty() => "has lost its manifest",
                Manifest { live: false, .. } => "is of a simulation",
                _ => "is of a process that ran every host",
            };
            let error = Diagnostic::new(format!("`{}` {what}, so it cannot be joined to others", whole.path));
            return Err(error.help("ask it alone, or give only recordings that `run --host HOST --record FILE` made"));
        }
        if let Some(other) = all.iter().find(|other| other.manifest.name != first.manifest.name) {
            let [a, b] = [first, other].map(|it| format!("`{}` is of the graph `{}`", it.path, it.manifest.name));
            return Err(Diagnostic::new(format!("{a}, and {b}")).help("hosts hear each other only under one name"));
        }
        Ok(Self { all, chosen: None })
    }

    /// Has every subject looked up in this one of the files, and times counted from its start.
    pub fn asking(self, path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let wanted = canonical(&path);
        let chosen =
            self.all.iter().position(|it| it.paths.iter().any(|own| canonical(own) == wanted)).ok_or_else(|| {
                let name = path.as_ref().display().to_string();
                Diagnostic::new(format!("`{name}` is not one of the recordings"))
                    .suggest(&name, self.all.iter().map(|it| &it.path))
            })?;
        Ok(Self { chosen: Some(chosen), ..self })
    }

    /// Tells the user what each file lacks.
    #[doc(hidden)]
    #[must_use]
    pub fn with_warnings(self) -> Self {
        Self { all: self.all.into_iter().map(Recording::with_warnings).collect(), ..self }
    }

    /// The recording in which `subject` is looked up, and from whose start times count: the latest of the subject's
    /// host, or failing that the latest that has received the subject's messages.
    pub fn recording_of(&self, subject: &str) -> &Recording {
        self.recording_at(subject, Duration::MAX)
    }

    /// The same at a time, since a reload may have moved the subject to another host.
    #[doc(hidden)]
    pub fn recording_at(&self, subject: &str, at: Duration) -> &Recording {
        let rank = |it: &&Recording| {
            let has_messages = it.output_named(subject).is_ok_and(|output| !it.channels[output].is_empty());
            let on_host = |manifest: &Manifest| manifest.node_of(subject).map(|node| manifest.has_run(node));
            let has_run = on_host(it.manifest_at(at.as_secs_f64())).or_else(|| on_host(&it.manifest));
            (has_run, has_run == Some(false) && has_messages)
        };
        let best = || self.all.iter().max_by_key(rank).unwrap_or(&self.all[0]);
        self.chosen.map_or_else(best, |chosen| &self.all[chosen])
    }

    /// As [`Recording::why`], through every host. `at` is a time in the subject's [recording](Self::recording_of).
    pub fn why(&self, subject: &str, at: Duration) -> Result<Why, Diagnostic> {
        let asked = self.recording_at(subject, at);
        let choice = self.choice_remark(asked);
        let mut why = chain::follow(asked, &self.all, subject, at).map_err(|error| match &choice {
            Some(choice) if error.advice().is_none() => error.help(choice),
            _ => error,
        })?;
        why.remarks.extend(choice);
        for other in self.all.iter().filter(|other| !ptr::eq(*other, asked)) {
            if wiring(&other.manifest) != wiring(&asked.manifest) {
                let (a, b) = (&other.path, &asked.path);
                why.remarks.push(format!("the graph in `{a}` has other nodes or edges than that in `{b}`"));
            }
            if !self.all.iter().any(|third| has_heard(other, third) || has_heard(third, other)) {
                why.remarks
                    .push(format!("`{}` has no message that is known to be in another of these files", other.path));
            }
        }
        Ok(why)
    }

    /// Says so if the dates chose between several runs of the asked host.
    fn choice_remark(&self, asked: &Recording) -> Option<String> {
        let host = asked.manifest.host.as_ref().filter(|_| self.chosen.is_none())?;
        let count = self.all.iter().filter(|it| it.manifest.host == asked.manifest.host).count();
        let path = &asked.path;
        (count > 1).then(|| {
            format!("of the {count} recordings of the host `{host}`, `{path}` was asked by its date; `--in FILE` asks another")
        })
    }
}

/// A graph's nodes and edges by name, whatever their order in its files.
fn wiring(manifest: &Manifest) -> [BTreeSet<[&str; 3]>; 2] {
    let nodes = manifest.nodes.iter().filter(|node| !node.removed).map(|node| [&*node.name, &node.kind, &node.host]);
    let edges = manifest.edges.iter().filter(|edge| !edge.removed).map(|edge| {
        let output = &manifest.outputs[edge.output];
        [&*output.name, &output.message, &edge.input]
    });
    [nodes.collect(), edges.collect()]
}
