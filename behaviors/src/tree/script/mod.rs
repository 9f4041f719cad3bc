//! BehaviorTree.CPP's scripting language: assignments, arithmetic and comparisons on the blackboard.

mod evaluate;
mod parser;
mod scanner;

use ethogram_core::files::Place;
pub(super) use parser::parse;

use super::value::Value;

pub(super) struct Script {
    statements: Vec<Expr>,
    /// Its words and signs, as a measure of what it costs to run.
    pub(super) length: usize,
    pub(super) place: Place,
}

enum Expr {
    Constant(Value),
    Key(usize),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Complement(Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    /// `a < b <= c` holds if each comparison does.
    Compare(Box<Expr>, Vec<(Comparison, Expr)>),
    Choose(Box<[Expr; 3]>),
    /// With an operator, it is one such as `+=`.
    Assign(usize, Option<Binary>, Box<Expr>),
}

#[derive(Clone, Copy, PartialEq)]
enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Join,
    BitAnd,
    BitOr,
    BitXor,
    And,
    Or,
}

#[derive(Clone, Copy)]
enum Comparison {
    Equal,
    Unequal,
    Less,
    Greater,
    AtMost,
    AtLeast,
}
