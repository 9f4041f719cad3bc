//! What all nodes of one run are built with.

use std::any::{Any, TypeId};
use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use crate::message::Catalog;
use crate::sync::lock;
use crate::topology::Board;

/// The type of a value, the type of what made it, and its name.
type Key = (TypeId, TypeId, String);

/// Values of any type, each made once.
#[derive(Default)]
pub struct TypedCache(Mutex<HashMap<Key, Arc<dyn Any + Send + Sync>>>);

impl TypedCache {
    pub(super) fn get_or_make<T: Send + Sync + 'static, E>(
        &self,
        maker: TypeId,
        name: &str,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let key = (TypeId::of::<T>(), maker, name.to_owned());
        let mut values = lock(&self.0);
        if let Some(found) = values.get(&key).and_then(|found| found.clone().downcast().ok()) {
            return Ok(found);
        }
        let made = Arc::new(make()?);
        values.insert(key, made.clone());
        Ok(made)
    }
}

/// What all nodes of one run have in common.
#[derive(Default)]
pub struct Environment {
    pub seed: u64,
    /// Tells this run of a process from its earlier ones. In a simulation it is 0.
    pub epoch: u64,
    pub live: bool,
    pub board: Board,
    pub keeps_history: bool,
    /// Whether the user has let ROS 2's DDS reach beyond this machine.
    pub ros_network: bool,
    /// As the [loader](crate::Loader) has it.
    pub trusted: Option<Vec<PathBuf>>,
    pub script_ban: Option<&'static str>,
    /// Parsed files, which outlive the run.
    pub parsed: Arc<TypedCache>,
    pub shared: Arc<TypedCache>,
    pub types: Catalog,
}

impl Environment {
    /// The one `T` of this name in this run and process.
    pub(crate) fn share<T: Send + Sync + 'static>(&self, name: &str, make: impl FnOnce() -> T) -> Arc<T> {
        let Ok(shared) = self.shared.get_or_make(TypeId::of::<()>(), name, || Ok::<_, Infallible>(make()));
        shared
    }

    /// The names of the nodes that reloads have removed.
    pub(crate) fn removed_nodes(&self) -> Arc<Mutex<HashSet<String>>> {
        self.share("removed nodes", Mutex::default)
    }

    /// The same, for a trial build that must not touch what the nodes of the run share.
    pub(super) fn apart(&self) -> Self {
        let (parsed, types, trusted) = (self.parsed.clone(), self.types.clone(), self.trusted.clone());
        Self { parsed, shared: Arc::default(), types, trusted, ..*self }
    }
}
