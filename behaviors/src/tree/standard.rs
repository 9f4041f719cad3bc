//! The nodes that are built in: those of BehaviorTree.CPP, and those of Nav2 that need no ROS.

use std::ops::RangeInclusive;

use indexmap::IndexMap;

use super::model::{Direction, Model, Port, Role};
use super::value::{PortType, Status};

/// What a node does when it is ticked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Op {
    /// A sequence goes on after a success, and a fallback after a failure. One that yields ends the tick there.
    Chain {
        goes_on: Status,
        yields: bool,
    },
    SequenceWithMemory,
    Reactive {
        goes_on: Status,
    },
    Parallel,
    ParallelAll,
    IfThenElse,
    WhileDoElse,
    Switch {
        cases: usize,
    },
    TryCatch,
    /// Gives these for its child's success and failure.
    Map {
        success: Status,
        failure: Status,
    },
    KeepRunningUntilFailure,
    /// `Repeat` goes on after a success, and `RetryUntilSuccessful` after a failure.
    Again {
        goes_on: Status,
    },
    Timeout,
    Delay,
    RunOnce,
    Precondition,
    Loop {
        item: PortType,
    },
    IfUpdated {
        otherwise: Status,
    },
    /// A subtree, or a stand-in for a decorator.
    Pass,
    Always(Status),
    Script,
    ScriptCondition,
    SetBlackboard,
    UnsetBlackboard,
    WasEntryUpdated,
    Sleep,
    Recovery,
    PipelineSequence,
    RoundRobin,
    NonblockingSequence,
    PersistentSequence,
    RateController,
    SingleTrigger,
    /// One of the host's.
    Leaf,
}

impl Model {
    /// How many children it may have.
    pub(super) fn children(&self) -> RangeInclusive<usize> {
        match (self.op, self.role) {
            (Op::IfThenElse | Op::WhileDoElse, _) => 2..=3,
            (Op::Switch { cases }, _) => cases + 1..=cases + 1,
            (Op::Recovery, _) => 2..=2,
            (Op::TryCatch, _) => 2..=usize::MAX,
            (_, Role::Control) => 1..=usize::MAX,
            (_, Role::Decorator) => 1..=1,
            (_, Role::Action | Role::Condition | Role::SubTree) => 0..=0,
        }
    }
}

/// Every built-in node, by its name. The code that runs one takes its ports in the order given here.
pub(super) fn models() -> IndexMap<String, Model> {
    let all = [controls(), decorators(), leaves(), nav2()].into_iter().flatten();
    all.map(|model| (model.id.clone(), model)).collect()
}

fn model<const N: usize>(role: Role, id: &str, op: Op, ports: [Port; N]) -> Model {
    Model { op, ..Model::leaf(id, role, ports.into()) }
}

fn needed(name: &str, holds: PortType) -> Port {
    Port::input(name, holds, None)
}

fn preset(name: &str, holds: PortType, default: &str) -> Port {
    Port::input(name, holds, Some(default))
}

fn controls() -> Vec<Model> {
    use {super::value::Status::*, PortType::*, Role::Control};
    let switch = |cases: usize| {
        let mut switch = model(Control, &format!("Switch{cases}"), Op::Switch { cases }, [needed("variable", Any)]);
        switch.ports.extend((1..=cases).map(|case| Port::optional(&format!("case_{case}"), Direction::In, Any)));
        switch
    };
    let counts = [preset("success_count", Whole, "-1"), preset("failure_count", Whole, "1")];
    let mut all = vec![
        model(Control, "Sequence", Op::Chain { goes_on: Success, yields: false }, []),
        model(Control, "AsyncSequence", Op::Chain { goes_on: Success, yields: true }, []),
        model(Control, "Fallback", Op::Chain { goes_on: Failure, yields: false }, []),
        model(Control, "AsyncFallback", Op::Chain { goes_on: Failure, yields: true }, []),
        model(Control, "SequenceWithMemory", Op::SequenceWithMemory, []),
        model(Control, "ReactiveSequence", Op::Reactive { goes_on: Success }, []),
        model(Control, "ReactiveFallback", Op::Reactive { goes_on: Failure }, []),
        model(Control, "Parallel", Op::Parallel, counts),
        model(Control, "ParallelAll", Op::ParallelAll, [preset("max_failures", Whole, "1")]),
        model(Control, "IfThenElse", Op::IfThenElse, []),
        model(Control, "WhileDoElse", Op::WhileDoElse, []),
        model(Control, "TryCatch", Op::TryCatch, [preset("catch_on_halt", Truth, "false")]),
    ];
    all.extend((2..=6).map(switch));
    all
}

fn decorators() -> Vec<Model> {
    use {super::value::Status::*, PortType::*, Role::Decorator};
    let each = |id, item| {
        let value = Port::optional("value", Direction::Out, item);
        model(Decorator, id, Op::Loop { item }, [needed("queue", Any), preset("if_empty", Status, "SUCCESS"), value])
    };
    vec![
        model(Decorator, "Inverter", Op::Map { success: Failure, failure: Success }, []),
        model(Decorator, "ForceSuccess", Op::Map { success: Success, failure: Success }, []),
        model(Decorator, "ForceFailure", Op::Map { success: Failure, failure: Failure }, []),
        model(Decorator, "KeepRunningUntilFailure", Op::KeepRunningUntilFailure, []),
        model(Decorator, "Repeat", Op::Again { goes_on: Success }, [needed("num_cycles", Whole)]),
        model(Decorator, "RetryUntilSuccessful", Op::Again { goes_on: Failure }, [needed("num_attempts", Whole)]),
        model(Decorator, "Timeout", Op::Timeout, [needed("msec", Count)]),
        model(Decorator, "Delay", Op::Delay, [needed("delay_msec", Count)]),
        model(Decorator, "RunOnce", Op::RunOnce, [preset("then_skip", Truth, "true")]),
        model(Decorator, "Precondition", Op::Precondition, [needed("if", Script), preset("else", Status, "FAILURE")]),
        model(Decorator, "SkipUnlessUpdated", Op::IfUpdated { otherwise: Skipped }, [needed("entry", Key)]),
        model(Decorator, "WaitValueUpdate", Op::IfUpdated { otherwise: Running }, [needed("entry", Key)]),
        each("LoopInt", Whole),
        each("LoopBool", Truth),
        each("LoopDouble", Real),
        each("LoopString", Text),
    ]
}

fn leaves() -> Vec<Model> {
    use {super::value::Status::*, PortType::*, Role::*};
    let output_key = Port { direction: Direction::Out, ..needed("output_key", BareKey) };
    vec![
        model(Action, "AlwaysSuccess", Op::Always(Success), []),
        model(Action, "AlwaysFailure", Op::Always(Failure), []),
        model(Action, "Script", Op::Script, [needed("code", Script)]),
        model(Condition, "ScriptCondition", Op::ScriptCondition, [needed("code", Script)]),
        model(Action, "SetBlackboard", Op::SetBlackboard, [needed("value", Any), output_key]),
        model(Action, "UnsetBlackboard", Op::UnsetBlackboard, [needed("key", BareKey)]),
        model(Action, "WasEntryUpdated", Op::WasEntryUpdated, [needed("entry", Key)]),
        model(Action, "Sleep", Op::Sleep, [needed("msec", Count)]),
    ]
}

pub(super) fn nav2() -> Vec<Model> {
    use {PortType::*, Role::*};
    let index = Port { direction: Direction::InOut, ..needed("current_child_idx", Count) };
    vec![
        model(Control, "RecoveryNode", Op::Recovery, [preset("number_of_retries", Count, "1")]),
        model(Control, "PipelineSequence", Op::PipelineSequence, []),
        model(Control, "RoundRobin", Op::RoundRobin, [preset("wrap_around", Truth, "false")]),
        model(Control, "NonblockingSequence", Op::NonblockingSequence, []),
        model(Control, "PersistentSequence", Op::PersistentSequence, [index]),
        model(Decorator, "RateController", Op::RateController, [preset("hz", Rate, "10.0")]),
        model(Decorator, "SingleTrigger", Op::SingleTrigger, []),
    ]
}
