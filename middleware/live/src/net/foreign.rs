//! A Zenoh session into another system's network, apart from the robot's own.

use std::path::Path;

use ethogram_core::files::Diagnostic;

use super::config::Settings;
use super::dial::Route;
use crate::control::Links;

/// The way to another system's Zenoh router. Its session is a client: it never listens or scouts, and the robot's own
/// keys cannot be reached through it.
pub struct ForeignRouter(Route);

impl ForeignRouter {
    /// `config` is a Zenoh configuration, for TLS or a password.
    pub fn new(endpoint: &str, config: Option<&Path>) -> Result<Self, Diagnostic> {
        let links = Links { connect: vec![endpoint.into()], zenoh_config: config.map(Into::into), ..Links::default() };
        Route::new(&Settings::for_tool(&links)?, endpoint).map(Self)
    }

    /// Tries once. A session that has been opened reconnects by itself.
    pub fn connect(&self) -> Option<zenoh::Session> {
        self.0.dial().ok()
    }
}
