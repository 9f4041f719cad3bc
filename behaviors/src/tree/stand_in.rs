//! Leaves that give results from a list, so that a tree can be tried with no robot.

use std::str::FromStr;
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::units::parse_duration;
use indexmap::IndexMap;

use super::check::Palette;
use super::model::{Model, Role};
use super::run::{Leaf, Leaves};
use super::standard::{self, Op};
use super::value::Status;

/// The name that stands for every declared node.
const ALL: &str = "*";
const ADVICE: &str = "give it a stand-in: --leaf NAME=success, or --leaf '*=success' for all that are declared";

/// What a kind of leaf does, written as `NAME=STEP,STEP`. Each leaf goes through the steps, and then starts over.
#[derive(Clone, Debug)]
pub struct StandIn {
    id: String,
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    /// The result of one tick.
    Give(Status),
    RunFor(Duration),
}

impl FromStr for StandIn {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (id, steps) = text.split_once('=').ok_or("write NAME=STEPS, such as GoTo=2s,success")?;
        let step = |word: &str| {
            let named = |status: &Status| status.name().eq_ignore_ascii_case(word.trim());
            let status = [Status::Success, Status::Failure, Status::Running].into_iter().find(named);
            let time = || parse_duration(word.trim()).ok().filter(|time| !time.is_zero()).map(Step::RunFor);
            let step = status.map(Step::Give).or_else(time);
            step.ok_or_else(|| format!("`{word}` is not `success`, `failure`, `running` or a time above zero"))
        };
        Ok(Self { id: id.trim().to_owned(), steps: steps.split(',').map(step).collect::<Result<_, _>>()? })
    }
}

/// The stand-ins of one run.
pub struct StandIns {
    steps: IndexMap<String, Vec<Step>>,
    palette: Palette,
    /// By the number of the leaf.
    progress: Vec<Progress>,
    /// The label of each leaf that was ticked or halted, with its status or `halted`. `None` unless it is wanted.
    pub events: Option<Vec<(String, &'static str)>>,
}

#[derive(Clone, Default)]
struct Progress {
    step: usize,
    until: Option<Duration>,
    label: String,
}

impl StandIns {
    /// A leaf that is not `declared` is an action with any ports. `*` also gives the declared decorators, which pass
    /// their child's result on, and the declared controls, which act as sequences.
    pub fn new(given: &[StandIn], declared: &[&Model]) -> Result<Self, Diagnostic> {
        let mut steps: IndexMap<_, _> = given.iter().map(|it| (it.id.clone(), it.steps.clone())).collect();
        let (all, built_in) = (steps.shift_remove(ALL), standard::models());
        if let Some(id) = steps.keys().find(|id| built_in.contains_key(*id)) {
            return Err(Diagnostic::new(format!("`{id}` is built in, and cannot have a stand-in")));
        }
        let mut models: IndexMap<_, _> = declared.iter().map(|&model| (model.id.clone(), model.clone())).collect();
        models.retain(|id, _| all.is_some() || steps.contains_key(id));
        for id in steps.keys() {
            let open = || Model { takes_any_port: true, ..Model::leaf(id, Role::Action, Vec::new()) };
            if matches!(models.entry(id.clone()).or_insert_with(open).role, Role::Decorator | Role::Control) {
                return Err(Diagnostic::new(format!("`{id}` is no leaf")).help("--leaf '*=success' stands in for it"));
            }
        }
        for model in models.values_mut() {
            match model.role {
                Role::Decorator => model.op = Op::Pass,
                Role::Control => model.op = Op::Chain { goes_on: Status::Success, yields: false },
                _ => drop(steps.entry(model.id.clone()).or_insert_with(|| all.clone().unwrap_or_default())),
            }
        }
        let palette = Palette { leaves: models.into_values().collect(), advice: ADVICE };
        Ok(Self { steps, palette, progress: Vec::new(), events: None })
    }

    /// The nodes that they give to a tree.
    pub fn palette(&self) -> &Palette {
        &self.palette
    }
}

impl StandIn {
    /// The kind of leaf that it stands in for. `None` if that is every declared one.
    pub fn id(&self) -> Option<&str> {
        (self.id != ALL).then_some(&self.id)
    }
}

impl Leaves for StandIns {
    fn tick(&mut self, leaf: &mut Leaf<'_>) -> Result<Status, Diagnostic> {
        self.progress.resize(self.progress.len().max(leaf.number() + 1), Progress::default());
        let (steps, progress) = (&self.steps[leaf.id()], &mut self.progress[leaf.number()]);
        if leaf.is_starting() {
            progress.until = None;
        }
        let status = loop {
            match steps[progress.step] {
                Step::Give(status) => {
                    progress.step = (progress.step + 1) % steps.len();
                    leaf.poll_again();
                    break status;
                }
                Step::RunFor(time) => {
                    let until = *progress.until.get_or_insert(leaf.now().saturating_add(time));
                    // A time that is too long to add never comes.
                    if leaf.now() < until || until == Duration::MAX {
                        leaf.wake_at(until);
                        break Status::Running;
                    }
                    (progress.step, progress.until) = ((progress.step + 1) % steps.len(), None);
                }
            }
        };
        if let Some(events) = &mut self.events {
            leaf.label().clone_into(&mut progress.label);
            events.push((progress.label.clone(), status.name()));
        }
        Ok(status)
    }

    fn halt(&mut self, number: usize) {
        self.events.iter_mut().for_each(|events| events.push((self.progress[number].label.clone(), "halted")));
    }
}
