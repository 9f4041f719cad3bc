//! Detects a panic on one of the network's threads. Zenoh's runtime catches those, and goes on with links that are
//! dead.

use std::sync::{Arc, Mutex, Once, Weak, mpsc};

use ethogram_core::sync::lock;

use crate::control::Event;

static WATCHERS: Mutex<Vec<Weak<mpsc::Sender<Event>>>> = Mutex::new(Vec::new());

/// Zenoh names its threads `rx-0` and so on. The last two are ours.
fn is_of_the_network(thread: &str) -> bool {
    let pool = thread.rsplit_once('-').filter(|(_, number)| number.parse::<u32>().is_ok());
    pool.is_some_and(|(pool, _)| ["app", "acc", "tx", "rx", "net"].contains(&pool))
        || [super::THREAD, super::outbound::THREAD].contains(&thread)
}

/// Sends [`Event::NetworkDied`] after each such panic, until the result is dropped.
pub(super) fn watch(events: &mpsc::Sender<Event>) -> Arc<mpsc::Sender<Event>> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            let is_ours = std::thread::current().name().is_some_and(is_of_the_network);
            let watchers: Vec<_> = lock(&WATCHERS).iter().filter(|_| is_ours).filter_map(Weak::upgrade).collect();
            let cause = format!("one of its threads panicked: {}", panic.payload_as_str().unwrap_or("no message"));
            watchers.iter().for_each(|events| _ = events.send(Event::NetworkDied(cause.clone())));
            if watchers.is_empty() || std::env::var_os("ETHOGRAM_BACKTRACE").is_some() {
                earlier(panic);
            }
        }));
    });
    let (events, mut watchers) = (Arc::new(events.clone()), lock(&WATCHERS));
    watchers.retain(|watcher| watcher.strong_count() > 0);
    watchers.push(Arc::downgrade(&events));
    events
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use ethogram_core::{Loader, Node, Registry, Setup};

    use crate::executor::Live;

    /// Has a thread of this name panic, as the run starts.
    struct Panics(String);

    impl Node for Panics {
        const KIND: &str = "test.panics";
        const ABOUT: &str = "";

        fn build(setup: &mut Setup<Self>) -> Option<Self> {
            setup.required("thread", "").map(Self)
        }

        fn start(&mut self, ctx: &mut ethogram_core::Context) {
            let thread = std::thread::Builder::new().name(self.0.clone()).spawn(|| panic!("on purpose"));
            assert!(thread.unwrap().join().is_err());
            ctx.finish();
        }
    }

    #[test]
    fn a_run_whose_network_thread_has_panicked_fails() {
        let error = |thread: &str| {
            let text = format!("nodes.n = {{ kind = 'test.panics', params.thread = '{thread}' }}");
            let graph = Loader::new(Registry::new().add::<Panics>()).parse(&text).unwrap();
            Live::new(&graph).listen("tcp/127.0.0.1:0").duration(Duration::from_secs(60)).run().unwrap().error
        };
        assert_eq!(error("rx-3").unwrap(), "the network has died: one of its threads panicked: on purpose");
        assert_eq!(error("camera"), None);
    }
}
