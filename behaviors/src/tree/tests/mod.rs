//! What the comparison with BehaviorTree.CPP in `.ci/trees` cannot show: time, Nav2's nodes, checks and limits.

mod checks;
mod nav2;
mod running;

use std::rc::Rc;
use std::time::Duration;

use ethogram_core::files::{Diagnostics, File};

use super::{Run, StandIn, StandIns, Status, Tree, TreeFile};

const PERIOD: Duration = Duration::from_millis(10);

struct Trial {
    run: Run,
    leaves: StandIns,
    now: Duration,
}

/// A file whose main tree is `body`, which starts on line 2.
fn document(body: &str) -> String {
    format!("<root BTCPP_format='4' main_tree_to_execute='Main'><BehaviorTree ID='Main'>\n{body}</BehaviorTree></root>")
}

/// `body`, then a tree called `Sub`.
fn with_subtree(body: &str, subtree: &str) -> String {
    format!("{body}</BehaviorTree>\n<BehaviorTree ID='Sub'>{subtree}")
}

impl Trial {
    /// `leaves` are stand-ins, with spaces between them.
    fn load(file: &File, leaves: &str) -> Result<Self, Diagnostics> {
        let given: Vec<StandIn> = leaves.split_whitespace().map(|leaf| leaf.parse().unwrap()).collect();
        let file = TreeFile::read(file)?;
        let mut leaves = StandIns::new(&given, &file.declared().collect::<Vec<_>>())?;
        leaves.events = Some(Vec::new());
        let run = Run::new(Rc::new(Tree::build(&file, None, leaves.palette(), &[])?));
        Ok(Self { run, leaves, now: Duration::ZERO })
    }

    fn new(body: &str, leaves: &str) -> Self {
        Self::load(&File::in_memory("t.xml", document(body)), leaves).unwrap_or_else(|errors| panic!("{errors}"))
    }

    fn events(&mut self) -> String {
        let events = self.leaves.events.replace(Vec::new()).unwrap();
        events.iter().map(|(leaf, event)| format!("{leaf}:{event} ")).collect()
    }

    /// Ticks once, and gives what the leaves did and then the status.
    fn tick(&mut self) -> String {
        let status = self.run.tick(self.now, &mut self.leaves).unwrap();
        format!("{}{}", self.events(), status.name())
    }

    /// Ticks whenever the tree asks, and gives how and in which millisecond it ends.
    fn finish(&mut self) -> (Status, u128) {
        for _ in 0..10_000 {
            match self.run.tick(self.now, &mut self.leaves).unwrap() {
                Status::Running => self.now = self.run.next_tick(PERIOD).expect("it waits for ever"),
                status => return (status, self.now.as_millis()),
            }
        }
        panic!("it does not end");
    }
}
