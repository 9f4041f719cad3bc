//! Gives a thread its real-time priority, its core and locked memory.

use std::cell::Cell;

use ethogram_core::topology::Scheduling;
use rustix::mm::{MlockAllFlags, mlockall};
use rustix::process::{Resource, getpriority_process, getrlimit, setpriority_process};
use rustix::thread::{CapabilitySet, CpuSet, capabilities, sched_getaffinity, sched_setaffinity};
use thread_priority::{
    NormalThreadSchedulePolicy, RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy,
    set_thread_priority_and_policy, thread_native_id,
};

/// What a thread had before [`schedule`] changed it.
#[derive(Clone, Copy, Default)]
pub(super) struct Ordinary {
    nice: Option<i32>,
    cores: Option<CpuSet>,
}

thread_local! {
    static ORDINARY: Cell<Ordinary> = Cell::default();
}

impl Ordinary {
    pub(super) fn of_this_thread() -> Self {
        ORDINARY.get()
    }

    /// Gives it to the calling thread. Giving up a priority is always allowed.
    pub(super) fn restore(self) {
        if let Some(nice) = self.nice {
            // The crate insists on setting a nice value too. The highest is refused or can be taken back.
            let policy = ThreadSchedulePolicy::Normal(NormalThreadSchedulePolicy::Other);
            let _ = set_thread_priority_and_policy(thread_native_id(), ThreadPriority::Max, policy);
            let _ = setpriority_process(None, nice);
        }
        self.cores.iter().for_each(|cores| _ = sched_setaffinity(None, cores));
    }
}

/// Applies the settings to the calling thread, in place of any before. Returns a warning for each that is refused.
pub(super) fn schedule(name: &str, settings: Scheduling) -> Vec<String> {
    ORDINARY.take().restore();
    let (mut ordinary, mut refusals) = (Ordinary::default(), Vec::new());
    if let Some(core) = settings.core {
        ordinary.cores =
            pin(core.into()).map_err(|cause| refusals.push(format!("is not kept to core {core}: {cause}"))).ok();
    }
    if let Some(priority) = settings.priority {
        let refused = |cause| refusals.push(format!("runs without its real-time priority {priority}: {cause}"));
        ordinary.nice = raise(priority).map_err(refused).ok();
    }
    if settings.locks_memory {
        refusals.extend(lock_memory().err().map(|cause| format!("runs without locked memory: {cause}")));
    }
    ORDINARY.set(ordinary);
    refusals.iter().map(|refusal| format!("the thread `{name}` {refusal}")).collect()
}

/// Returns the cores that it had.
fn pin(core: usize) -> Result<CpuSet, String> {
    let (had, mut only) = (sched_getaffinity(None).map_err(|error| error.to_string())?, CpuSet::new());
    only.set(core);
    sched_setaffinity(None, &only).map(|()| had).map_err(|_| {
        let cores: Vec<_> = (0..CpuSet::MAX_CPU).filter(|&it| had.is_set(it)).map(|it| it.to_string()).collect();
        format!("there is none that this process may use. It runs on {}", cores.join(", "))
    })
}

/// Returns the nice value that it had.
fn raise(priority: u8) -> Result<i32, String> {
    let (nice, level) = (getpriority_process(None).unwrap_or(0), ThreadPriority::try_from(priority)?);
    // A motor's watchdog inherits the priority and the core. Under SCHED_FIFO a node that spins would keep it from running.
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::RoundRobin);
    set_thread_priority_and_policy(thread_native_id(), level, policy).map(|()| nice).map_err(|_| {
        "this process is not allowed it. Add `USER - rtprio 99` to /etc/security/limits.conf and log in again, or give \
         the service `LimitRTPRIO=99`"
            .into()
    })
}

fn lock_memory() -> Result<(), String> {
    // Under a limit, the lock would make a later allocation fail.
    let is_privileged = capabilities(None).is_ok_and(|it| it.effective.contains(CapabilitySet::IPC_LOCK));
    let flags = MlockAllFlags::CURRENT | MlockAllFlags::FUTURE | MlockAllFlags::ONFAULT;
    if (is_privileged || getrlimit(Resource::Memlock).current.is_none()) && mlockall(flags).is_ok() {
        return Ok(());
    }
    Err("this process may lock only so much. Add `USER - memlock unlimited` to /etc/security/limits.conf and log in \
         again, or give the service `LimitMEMLOCK=infinity`"
        .into())
}
