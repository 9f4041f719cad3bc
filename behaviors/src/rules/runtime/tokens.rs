//! The store of matches. Each is on several lists at once, so that it is added and removed without a search.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::rules::Fact;
use crate::rules::network::Successor;

pub(super) const NONE: u32 = u32::MAX;
/// The depth of a token that has been removed.
const FREED: u16 = u16::MAX;

/// The lists that a token can be on.
#[derive(Clone, Copy)]
pub(in crate::rules) enum List {
    /// Its memory's bucket, oldest first.
    Memory,
    /// The extensions of its left parent, newest first, like the two below.
    OfLeft,
    /// The uses of its fact's match.
    OfRight,
    /// The tokens that one match satisfies or blocks, under `exists` or `not`.
    Blocked,
}

#[derive(Clone, Copy)]
pub(in crate::rules) struct Link {
    pub previous: u32,
    pub next: u32,
}

const UNLINKED: Link = Link { previous: NONE, next: NONE };

/// A fact that matches a pattern, or a partial match: an earlier one, extended by one condition.
pub(in crate::rules) struct Token {
    pub links: [Link; 4],
    pub left: u32,
    pub right: u32,
    pub blocker: u32,
    /// The heads of its extensions and of the tokens that it blocks.
    pub children: u32,
    pub blocked: u32,
    /// An activation leaves its memory, the agenda, when it fires.
    pub memory: u32,
    pub hash: u64,
    /// How many conditions it satisfies.
    pub depth: u16,
    /// Where a partial match waits.
    pub place: Successor,
    pub fact: Option<Arc<Fact>>,
    pub marks: Box<[u32]>,
}

impl Token {
    #[inline]
    pub(crate) fn new(place: Successor, left: u32, right: u32, depth: u16) -> Self {
        let (links, marks) = ([UNLINKED; 4], Box::default());
        Self {
            links,
            left,
            right,
            blocker: NONE,
            children: NONE,
            blocked: NONE,
            memory: NONE,
            hash: 0,
            depth,
            place,
            fact: None,
            marks,
        }
    }

    #[inline]
    pub(crate) fn link(&self, list: List) -> Link {
        self.links[list as usize]
    }
}

/// Buckets of tokens, by the hash of their key. A bucket's `next` is its oldest, and `previous` its newest.
#[derive(Clone)]
struct Memory {
    unkeyed: Link,
    keyed: FxHashMap<u64, Link>,
}

#[derive(Default)]
pub(in crate::rules) struct Tokens {
    tokens: Vec<Token>,
    free: Vec<u32>,
    memories: Vec<Memory>,
}

impl Tokens {
    pub(super) fn with_memories(count: usize) -> Self {
        let mut tokens = Self::default();
        tokens.grow(count);
        tokens
    }

    pub(super) fn grow(&mut self, memories: usize) {
        self.memories.resize(memories, Memory { unkeyed: UNLINKED, keyed: FxHashMap::default() });
    }

    /// The partial matches that wait at a place. This looks at every token.
    pub(super) fn at(&self, place: Successor) -> impl Iterator<Item = u32> {
        let is_there = move |token: &Token| token.place == place && token.depth != FREED && token.fact.is_none();
        (0..).zip(&self.tokens).filter(move |(_, token)| is_there(token)).map(|(id, _)| id)
    }

    /// How many tokens there is room for.
    pub(super) fn capacity(&self) -> usize {
        self.tokens.len()
    }

    pub(super) fn len(&self) -> usize {
        self.tokens.len() - self.free.len()
    }

    /// Adds a token to its parents' lists. It is in no memory yet.
    #[inline(always)]
    pub(super) fn add(&mut self, token: Token) -> u32 {
        let (left, right) = (token.left, token.right);
        let id = match self.free.pop() {
            Some(id) => {
                self[id] = token;
                id
            }
            None => {
                self.tokens.push(token);
                self.tokens.len() as u32 - 1
            }
        };
        self.push(List::OfLeft, left, id);
        self.push(List::OfRight, right, id);
        id
    }

    /// Takes a token that has no children off every list.
    #[inline]
    pub(super) fn remove(&mut self, id: u32) {
        self.leave_memory(id);
        self.unblock(id);
        self.unlink(List::OfLeft, self[id].left, id);
        self.unlink(List::OfRight, self[id].right, id);
        (self[id].fact, self[id].depth) = (None, FREED);
        self.free.push(id);
    }

    pub(super) fn block(&mut self, id: u32, blocker: u32) {
        self[id].blocker = blocker;
        self.push(List::Blocked, blocker, id);
    }

    #[inline]
    pub(super) fn unblock(&mut self, id: u32) {
        let blocker = std::mem::replace(&mut self[id].blocker, NONE);
        self.unlink(List::Blocked, blocker, id);
    }

    #[inline]
    fn head(&mut self, list: List, owner: u32) -> &mut u32 {
        if matches!(list, List::Blocked) { &mut self[owner].blocked } else { &mut self[owner].children }
    }

    #[inline]
    fn push(&mut self, list: List, owner: u32, id: u32) {
        if owner != NONE {
            let next = std::mem::replace(self.head(list, owner), id);
            self[id].links[list as usize] = Link { previous: NONE, next };
            if next != NONE {
                self[next].links[list as usize].previous = id;
            }
        }
    }

    #[inline]
    fn unlink(&mut self, list: List, owner: u32, id: u32) {
        if owner != NONE {
            let link = self.bridge(list, id);
            if link.previous == NONE {
                *self.head(list, owner) = link.next;
            }
        }
    }

    /// Joins a token's neighbours to each other.
    #[inline]
    fn bridge(&mut self, list: List, id: u32) -> Link {
        let link = self[id].link(list);
        if link.previous != NONE {
            self[link.previous].links[list as usize].next = link.next;
        }
        if link.next != NONE {
            self[link.next].links[list as usize].previous = link.previous;
        }
        link
    }

    #[inline]
    pub(super) fn bucket(&self, memory: usize, hash: u64) -> Link {
        let memory = &self.memories[memory];
        if hash == 0 { memory.unkeyed } else { memory.keyed.get(&hash).copied().unwrap_or(UNLINKED) }
    }

    #[inline]
    fn bucket_mut(&mut self, memory: usize, hash: u64) -> &mut Link {
        let memory = &mut self.memories[memory];
        if hash == 0 { &mut memory.unkeyed } else { memory.keyed.entry(hash).or_insert(UNLINKED) }
    }

    #[inline]
    pub(super) fn enter_memory(&mut self, id: u32, memory: usize, hash: u64) {
        let bucket = self.bucket_mut(memory, hash);
        let previous = std::mem::replace(&mut bucket.previous, id);
        match previous {
            NONE => bucket.next = id,
            _ => self[previous].links[List::Memory as usize].next = id,
        }
        let token = &mut self[id];
        (token.memory, token.hash, token.links[List::Memory as usize]) =
            (memory as u32, hash, Link { previous, next: NONE });
    }

    #[inline]
    pub(super) fn leave_memory(&mut self, id: u32) {
        let memory = std::mem::replace(&mut self[id].memory, NONE);
        if memory == NONE {
            return;
        }
        let (memory, hash, link) = (memory as usize, self[id].hash, self.bridge(List::Memory, id));
        match (link.previous, link.next) {
            (NONE, NONE) if hash != 0 => drop(self.memories[memory].keyed.remove(&hash)),
            (NONE, NONE) => self.memories[memory].unkeyed = UNLINKED,
            (NONE, next) => self.bucket_mut(memory, hash).next = next,
            (previous, NONE) => self.bucket_mut(memory, hash).previous = previous,
            _ => {}
        }
    }

    /// For each condition of a partial match, its fact if it has one.
    pub(in crate::rules) fn facts(&self, mut id: u32) -> Vec<Option<&Fact>> {
        let mut facts = Vec::new();
        while self[id].depth > 0 {
            facts.push(
                Some(self[id].right).filter(|&right| right != NONE).and_then(|right| self[right].fact.as_deref()),
            );
            id = self[id].left;
        }
        facts.reverse();
        facts
    }
}

impl Index<u32> for Tokens {
    type Output = Token;

    #[inline]
    fn index(&self, id: u32) -> &Token {
        &self.tokens[id as usize]
    }
}

impl IndexMut<u32> for Tokens {
    #[inline]
    fn index_mut(&mut self, id: u32) -> &mut Token {
        &mut self.tokens[id as usize]
    }
}
