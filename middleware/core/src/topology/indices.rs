//! The places of one node's outputs or edges among those of its graph.

use std::ops::Range;
use std::sync::Arc;

/// They are in a row, until a reload keeps some of them and adds others.
#[derive(Clone, Default)]
pub struct Indices {
    /// The indices themselves, or places in `list`.
    range: Range<usize>,
    list: Option<Arc<[usize]>>,
}

impl Indices {
    /// The index of the node's own output or edge of this number.
    #[inline]
    pub fn at(&self, own: usize) -> usize {
        self.resolve(self.range.start + own)
    }

    #[inline]
    fn resolve(&self, place: usize) -> usize {
        self.list.as_ref().map_or(place, |list| list[place])
    }

    pub fn is_empty(&self) -> bool {
        self.range.is_empty()
    }
}

impl From<Range<usize>> for Indices {
    fn from(range: Range<usize>) -> Self {
        Self { range, list: None }
    }
}

impl FromIterator<usize> for Indices {
    fn from_iter<I: IntoIterator<Item = usize>>(indices: I) -> Self {
        let list: Arc<[usize]> = indices.into_iter().collect();
        Self { range: 0..list.len(), list: Some(list) }
    }
}

impl Iterator for Indices {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        self.range.next().map(|place| self.resolve(place))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.range.size_hint()
    }
}
