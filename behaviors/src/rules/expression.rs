//! Compiled expressions. They compare equal when they compute the same, which decides what rules share.

use std::borrow::Cow;
use std::sync::Arc;

use super::Value;
use super::fact::Template;
use super::functions::Builtin;
use super::syntax::Span;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Expr {
    Constant(Value),
    /// A variable of the running rule or function, by its place in the frame.
    Local(usize, Span),
    Global(usize),
    /// One that was not yet defined when the code was compiled, with the code's module.
    LaterGlobal(String, usize, Span),
    /// A field of the fact that is being tested alone.
    Own(Field),
    /// A field of a fact in the partial match that is being tested.
    Bound(Location),
    /// Whether two such fields are equal.
    Same(Location, Location),
    /// An expression in a condition that needs this many variables of its own.
    Framed(usize, Box<Expr>),
    Call(Callee, Vec<Expr>, Span),
    /// `expand$`: an argument that stands for several.
    Expand(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    Sequence(Vec<Expr>),
    /// A condition, and what to do if it holds and if not.
    If(Box<[Expr; 3]>),
    /// A condition and a body.
    While(Box<[Expr; 2]>, Span),
    /// The counter, then the first count, the last count and the body.
    Count(usize, Box<[Expr; 3]>, Span),
    /// The field's variable, which the index's follows, then the multifield and the body.
    Each(usize, Box<[Expr; 2]>, Span),
    /// The value, the cases with their bodies, and the default.
    Switch(Box<Expr>, Vec<(Expr, Expr)>, Box<Expr>),
    Bind(usize, Option<Box<Expr>>),
    BindGlobal(usize, Option<Box<Expr>>),
    Return(Box<Expr>),
    Break,
    /// The router, then what to print. Each is printed before the next is computed.
    Print(Vec<Expr>, Span),
    Assert(Vec<NewFact>),
    Emit(Box<NewFact>),
    Change(Box<Change>),
    Query(Box<Query>),
    /// Actions, whose time is the value.
    Timer(Box<Expr>),
    /// A call that loads, as it does in CLIPS, and is this error when it is made.
    Unsupported(String, Span),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Callee {
    Builtin(&'static Builtin),
    Function(usize),
}

/// A fact to make: for each slot its fields, or `None` for the default.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct NewFact {
    pub template: Arc<Template>,
    pub slots: Vec<Option<Vec<Expr>>>,
    pub span: Span,
}

/// `modify` or `duplicate`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Change {
    pub keep_original: bool,
    pub fact: Expr,
    pub slots: Vec<(String, Vec<Expr>)>,
    pub span: Span,
}

/// A search for sets of facts, such as `do-for-all-facts`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Query {
    pub kind: QueryKind,
    /// Each member's variable, and what names its templates.
    pub members: Vec<(usize, Vec<Expr>)>,
    pub test: Expr,
    pub body: Expr,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum QueryKind {
    Any,
    FindFirst,
    FindAll,
    DoFirst,
    DoAll,
    DoAllAfterwards,
}

/// A field of the fact that matches a rule's condition number `depth`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Location {
    pub depth: u16,
    pub field: Field,
}

/// Where in a fact a pattern's field lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Field {
    Address,
    Slot(usize),
    FromStart {
        slot: usize,
        before: usize,
    },
    FromEnd {
        slot: usize,
        after: usize,
    },
    /// The only multifield of its slot.
    Between {
        slot: usize,
        before: usize,
        after: usize,
    },
    /// A field in a slot that several multifields divide. A match records their lengths as its marks: the
    /// field follows `singles` single fields and those of `marks`, and is itself the next if it is `multi`.
    Marked {
        slot: usize,
        singles: usize,
        marks: (u16, u16),
        multi: bool,
    },
}

impl Field {
    /// The field's value if it is a single one at a fixed place, as most are. This is quicker than [`read`](Self::read).
    #[inline(always)]
    pub(super) fn single<'a>(&self, fact: &'a super::Fact) -> Option<&'a Value> {
        match *self {
            Self::Slot(slot) => fact.slots.get(slot),
            Self::FromStart { slot, before } => fact.slots.get(slot)?.fields().get(before),
            _ => None,
        }
    }

    /// The field's value in a fact that has passed its pattern's length checks.
    #[inline]
    pub(super) fn read<'a>(&self, fact: &'a super::Fact, lengths: &[u32]) -> Cow<'a, Value> {
        let fields = |slot: usize| fact.slots[slot].fields();
        match *self {
            Self::Slot(slot) | Self::Between { slot, before: 0, after: 0 } => Cow::Borrowed(&fact.slots[slot]),
            Self::Address => Cow::Owned(Value::Fact(fact.index)),
            Self::FromStart { slot, before } => Cow::Borrowed(&fields(slot)[before]),
            Self::FromEnd { slot, after } => Cow::Borrowed(&fields(slot)[fields(slot).len() - 1 - after]),
            Self::Between { slot, before, after } => {
                Cow::Owned(Value::from_fields(&fields(slot)[before..fields(slot).len() - after]))
            }
            Self::Marked { slot, singles, marks, multi } => {
                let start = singles + lengths[marks.0.into()..marks.1.into()].iter().sum::<u32>() as usize;
                if !multi {
                    return Cow::Borrowed(&fields(slot)[start]);
                }
                Cow::Owned(Value::from_fields(&fields(slot)[start..][..lengths[usize::from(marks.1)] as usize]))
            }
        }
    }
}
