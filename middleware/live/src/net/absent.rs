//! Stands in for the network in a build without Zenoh.

use std::sync::{Arc, mpsc};

use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::link::Edition;
use ethogram_core::message::AnyMailbox;
use ethogram_core::reload::Revision;
use ethogram_core::runtime::Outlet;

use crate::control::{Event, Links, Process};

pub(crate) enum Network {}

impl Network {
    pub(crate) fn open(
        _: &Arc<Plan>,
        _: &Links,
        _: Process,
        _: &[Option<Arc<dyn AnyMailbox>>],
        _: &mpsc::Sender<Event>,
    ) -> Result<Self, Diagnostic> {
        Err(Diagnostic::new("this program was built without Zenoh")
            .help("build it with the `zenoh` feature, or run all hosts in one process"))
    }

    pub(crate) fn outlet(&self, _: usize) -> Box<dyn Outlet + Send> {
        match *self {}
    }

    pub(crate) fn awaited(&self) -> Vec<String> {
        match *self {}
    }

    pub(crate) fn set_prepared(&self, _: Option<u64>) {}

    pub(crate) fn reload(&self, _: &Revision, _: &[Option<Arc<dyn AnyMailbox>>], _: Edition, _: Vec<String>) {}

    pub(crate) fn is_switched(&self, _: &[String]) -> bool {
        match *self {}
    }

    pub(crate) fn started(&self) {}

    pub(crate) fn is_unconnected(&self) -> bool {
        match *self {}
    }

    pub(crate) fn stop_taking(&self) {}

    pub(crate) fn announce_end(&self, _: &serde_json::Value) {}

    pub(crate) fn garbage(&self) -> u64 {
        match *self {}
    }

    pub(crate) fn close(&self, _: bool) -> Vec<String> {
        match *self {}
    }
}
