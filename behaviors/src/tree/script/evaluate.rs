//! Runs a script. As in BehaviorTree.CPP, every operator gives a real number, and `&&` and `||` evaluate both sides.

use std::cmp::Ordering;

use super::{Binary, Comparison, Expr, Script};
use crate::tree::blackboard::Blackboard;
use crate::tree::limits::MAX_TEXT_BYTES;
use crate::tree::value::{Value, nearly_equal};

impl Script {
    /// The value of its last statement.
    pub(in crate::tree) fn run(&self, blackboard: &mut Blackboard<'_>) -> Result<Value, String> {
        self.statements.iter().try_fold(Value::Whole(0), |_, statement| statement.evaluate(blackboard))
    }
}

impl Expr {
    fn evaluate(&self, blackboard: &mut Blackboard<'_>) -> Result<Value, String> {
        Ok(match self {
            Self::Constant(value) => value.clone(),
            Self::Key(key) => blackboard.get(*key)?.clone(),
            Self::Negate(operand) => Value::Real(-operand.evaluate(blackboard)?.real()?),
            Self::Not(operand) => Value::Real((!operand.evaluate(blackboard)?.truth()?).into()),
            Self::Complement(operand) => Value::Real(!(operand.evaluate(blackboard)?.real()? as i64) as f64),
            Self::Binary(operator, sides) => {
                operator.apply(&sides[0].evaluate(blackboard)?, &sides[1].evaluate(blackboard)?)?
            }
            Self::Compare(first, chain) => {
                let mut left = first.evaluate(blackboard)?;
                for (comparison, right) in chain {
                    let right = right.evaluate(blackboard)?;
                    if !comparison.holds(&left, &right)? {
                        return Ok(Value::Real(0.0));
                    }
                    left = right;
                }
                Value::Real(1.0)
            }
            Self::Choose(parts) => {
                let chosen = if parts[0].evaluate(blackboard)?.truth()? { 1 } else { 2 };
                parts[chosen].evaluate(blackboard)?
            }
            Self::Assign(key, operator, value) => {
                let mut value = value.evaluate(blackboard)?;
                if let Some(operator) = operator {
                    value = operator.apply(blackboard.get(*key)?, &value)?;
                }
                blackboard.assign(*key, value)
            }
        })
    }
}

impl Binary {
    fn apply(self, left: &Value, right: &Value) -> Result<Value, String> {
        Ok(Value::Real(match self {
            Self::Join => return join(left, right),
            Self::Add if matches!((left, right), (Value::Text(_), Value::Text(_))) => return join(left, right),
            Self::Add => left.real()? + right.real()?,
            Self::Subtract => left.real()? - right.real()?,
            Self::Multiply => left.real()? * right.real()?,
            Self::Divide => left.real()? / right.real()?,
            Self::BitAnd => (left.whole()? & right.whole()?) as f64,
            Self::BitOr => (left.whole()? | right.whole()?) as f64,
            Self::BitXor => (left.whole()? ^ right.whole()?) as f64,
            Self::And => (left.truth()? & right.truth()?).into(),
            Self::Or => (left.truth()? | right.truth()?).into(),
        }))
    }
}

fn join(left: &Value, right: &Value) -> Result<Value, String> {
    let text = format!("{left}{right}");
    if text.len() > MAX_TEXT_BYTES {
        return Err(format!("a text has grown past {MAX_TEXT_BYTES} bytes"));
    }
    Ok(Value::Text(text.into()))
}

impl Comparison {
    fn holds(self, left: &Value, right: &Value) -> Result<bool, String> {
        let (order, equal) = match (left, right) {
            (Value::Text(left), Value::Text(right)) => (Some(left.cmp(right)), left == right),
            _ => {
                let (left, right) = (left.real()?, right.real()?);
                (left.partial_cmp(&right), nearly_equal(left, right))
            }
        };
        Ok(match self {
            Self::Equal => equal,
            Self::Unequal => !equal,
            Self::Less => order.is_some_and(Ordering::is_lt),
            Self::Greater => order.is_some_and(Ordering::is_gt),
            Self::AtMost => order.is_some_and(Ordering::is_le),
            Self::AtLeast => order.is_some_and(Ordering::is_ge),
        })
    }
}
