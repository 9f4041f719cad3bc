//! The entries that a tree's nodes share. Keys become entries when the tree is loaded, so no tick looks up a name.

use indexmap::IndexMap;

use super::value::Value;

/// How a tree uses a key.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Read,
    Write,
    /// A script's `=`, which needs an entry that something else has made.
    Overwrite,
}

/// The keys of one use of one tree, in the order in which the tree first names them.
#[derive(Default)]
pub(super) struct Scope {
    pub(super) keys: Vec<Key>,
}

pub(super) struct Key {
    pub(super) name: std::rc::Rc<str>,
    pub(super) entry: usize,
    /// It is not remapped to an outer tree's.
    pub(super) is_own: bool,
}

#[derive(Clone, Default)]
pub(super) struct Entry {
    pub(super) value: Option<Value>,
    /// How often it has been written.
    pub(super) writes: u64,
}

/// The entries of the main tree, by their keys.
pub(super) type Globals = IndexMap<String, usize>;

/// The blackboard as one node sees it.
pub(super) struct Blackboard<'a> {
    pub(super) scope: &'a Scope,
    pub(super) entries: &'a mut [Entry],
    /// Set by any write.
    pub(super) changed: &'a mut bool,
}

impl Blackboard<'_> {
    pub(super) fn entry(&self, key: usize) -> &Entry {
        &self.entries[self.scope.keys[key].entry]
    }

    pub(super) fn get(&self, key: usize) -> Result<&Value, String> {
        self.entry(key).value.as_ref().ok_or_else(|| format!("`{}` has no value yet", self.scope.keys[key].name))
    }

    pub(super) fn set(&mut self, key: usize, value: Option<Value>) {
        let entry = &mut self.entries[self.scope.keys[key].entry];
        *entry = Entry { value, writes: entry.writes + 1 };
        *self.changed = true;
    }

    /// Sets an entry, which keeps its type if the value can be one of that type.
    pub(super) fn assign(&mut self, key: usize, value: Value) -> Value {
        let kept = match (&self.entry(key).value, &value) {
            (Some(Value::Whole(_)), Value::Real(_)) => value.whole().map(Value::Whole).ok(),
            (Some(Value::Whole(_) | Value::Real(_)), Value::Text(_)) | (Some(Value::Real(_)), Value::Whole(_)) => {
                value.real().map(Value::Real).ok()
            }
            _ => None,
        };
        let value = kept.unwrap_or(value);
        self.set(key, Some(value.clone()));
        value
    }
}
