//! The dashboard's data, from a running graph. One thread polls its status, and another the latest messages.

mod acts;
mod answers;
mod calls;
mod history;
mod link;
mod recording;
mod samples;
mod session;
mod watches;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_core::sync::lock;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::{Outage, RemoteOptions};
use serde_json::json;

use self::link::Link;
use self::session::Session;

const POLL: Duration = Duration::from_millis(250);

/// Keeps to one robot's name, through broken links and restarts.
#[derive(Clone)]
pub(super) struct Live(Arc<Mutex<Arc<Session>>>);

impl Live {
    /// `heartbeat` is the inlet that is fed while a page is open.
    pub(super) fn connect(options: RemoteOptions, heartbeat: Option<String>) -> Result<Self, Diagnostic> {
        let link = Link::open(&options)?;
        heartbeat.iter().try_for_each(|port| link.remote.publish(port, json!({})))?;
        let options = options.named(link.remote.name());
        let live = Self(Arc::new(Mutex::new(Session::begin(link, options, heartbeat))));
        let (poller, sampler) = (live.clone(), live.clone());
        std::thread::spawn(move || {
            loop {
                poller.poll();
                std::thread::sleep(POLL);
            }
        });
        std::thread::spawn(move || {
            loop {
                let pause = sampler.session().sample();
                std::thread::sleep(pause);
            }
        });
        Ok(live)
    }

    pub(super) fn session(&self) -> Arc<Session> {
        lock(&self.0).clone()
    }

    fn poll(&self) {
        let session = self.session();
        let link = session.link();
        let is_another_run = match session.poll(&link) {
            Some(is_same_run) => !is_same_run,
            None => match link.remote.reconnect() {
                Ok(()) => session.poll(&link) == Some(false),
                Err(outage) => outage == Outage::Ended,
            },
        };
        if !is_another_run
            && session.is_reloaded(&link)
            && let Ok(new) = Link::open(&session.options)
        {
            session.resume(new);
        }
        // A graph that is run again listens on a new socket, and may have been edited.
        if is_another_run && let Ok(new) = Link::open(&session.options) {
            if new.outline == link.outline {
                session.resume(new);
            } else {
                *lock(&self.0) = Session::begin(new, session.options.clone(), session.heartbeat.clone());
            }
        }
    }
}
