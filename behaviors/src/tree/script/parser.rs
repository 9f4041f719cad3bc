//! Parses a script by precedence climbing.

use ethogram_core::config::Located;
use ethogram_core::files::Diagnostic;

use super::scanner::{Token, TokenKind, scan};
use super::{Binary, Comparison, Expr, Script};
use crate::tree::blackboard::Access;
use crate::tree::limits::MAX_TOKENS;

/// How tightly a comparison binds, on the scale of [`binary`].
const COMPARISON: u8 = 3;

/// `key` is told of each use of a name, and gives its number.
pub(in crate::tree) fn parse(
    written: &Located<String>,
    key: &mut dyn FnMut(&str, Access) -> usize,
) -> Result<Script, Diagnostic> {
    let tokens = scan(written).map_err(|cause| written.error(cause))?;
    let mut statement = |tokens: &[Token<'_>]| {
        if tokens.len() > MAX_TOKENS {
            return Err(format!("a statement has at most {MAX_TOKENS} words and signs"));
        }
        let mut parser = Parser { tokens, key };
        let expr = parser.expression()?;
        parser.tokens.first().map_or(Ok(expr), |extra| Err(unexpected(extra)))
    };
    let parts = tokens.split(|token| token.text == ";").filter(|part| !part.is_empty());
    let statements: Vec<_> =
        parts.map(&mut statement).collect::<Result<_, _>>().map_err(|cause| written.error(cause))?;
    if statements.is_empty() {
        return Err(written.error("the script is empty"));
    }
    Ok(Script { statements, length: tokens.len(), place: written.place.clone() })
}

fn unexpected(token: &Token<'_>) -> String {
    let hint = match token.text {
        "and" => ": write `&&`",
        "or" => ": write `||`",
        _ => "",
    };
    format!("the script cannot go on with `{:.40}`{hint}", token.text)
}

/// An operator, and how tightly it binds.
fn binary(sign: &str) -> Option<(Binary, u8)> {
    Some(match sign {
        "||" => (Binary::Or, 1),
        "&&" => (Binary::And, 2),
        "|" => (Binary::BitOr, 4),
        "^" => (Binary::BitXor, 4),
        "&" => (Binary::BitAnd, 5),
        ".." => (Binary::Join, 6),
        "+" => (Binary::Add, 7),
        "-" => (Binary::Subtract, 7),
        "*" => (Binary::Multiply, 8),
        "/" => (Binary::Divide, 8),
        _ => return None,
    })
}

fn comparison(sign: &str) -> Option<Comparison> {
    Some(match sign {
        "==" => Comparison::Equal,
        "!=" => Comparison::Unequal,
        "<" => Comparison::Less,
        ">" => Comparison::Greater,
        "<=" => Comparison::AtMost,
        ">=" => Comparison::AtLeast,
        _ => return None,
    })
}

fn assignment(sign: &str) -> Option<(Option<Binary>, Access)> {
    match sign {
        ":=" => Some((None, Access::Write)),
        "=" => Some((None, Access::Overwrite)),
        "+=" | "-=" | "*=" | "/=" => Some((Some(binary(&sign[..1])?.0), Access::Read)),
        _ => None,
    }
}

struct Parser<'a> {
    tokens: &'a [Token<'a>],
    key: &'a mut dyn FnMut(&str, Access) -> usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        self.tokens.first().map_or("", |token| token.text)
    }

    fn next(&mut self) -> Result<&'a Token<'a>, String> {
        self.tokens.split_off_first().ok_or_else(|| "the script ends too soon".to_owned())
    }

    fn expect(&mut self, sign: &str) -> Result<(), String> {
        if self.peek() == sign { self.next().map(drop) } else { Err(format!("a `{sign}` is missing")) }
    }

    fn expression(&mut self) -> Result<Expr, String> {
        if let [Token { text: name, kind: TokenKind::Name }, sign, rest @ ..] = self.tokens
            && let Some((operator, access)) = assignment(sign.text)
        {
            self.tokens = rest;
            return Ok(Expr::Assign((self.key)(name, access), operator, self.expression()?.into()));
        }
        let condition = self.operators(0)?;
        if self.peek() != "?" {
            return Ok(condition);
        }
        self.next()?;
        let then = self.expression()?;
        self.expect(":")?;
        Ok(Expr::Choose([condition, then, self.expression()?].into()))
    }

    /// Takes the operators that bind more tightly than `floor`.
    fn operators(&mut self, floor: u8) -> Result<Expr, String> {
        let mut left = self.operand()?;
        loop {
            if let Some((operator, strength)) = binary(self.peek()).filter(|(_, strength)| *strength > floor) {
                self.next()?;
                left = Expr::Binary(operator, [left, self.operators(strength)?].into());
            } else if floor < COMPARISON && comparison(self.peek()).is_some() {
                let mut chain = Vec::new();
                while let Some(comparison) = comparison(self.peek()) {
                    self.next()?;
                    chain.push((comparison, self.operators(COMPARISON)?));
                }
                left = Expr::Compare(left.into(), chain);
            } else {
                return Ok(left);
            }
        }
    }

    fn operand(&mut self) -> Result<Expr, String> {
        let token = self.next()?;
        Ok(match (&token.kind, token.text) {
            (TokenKind::Constant(value), _) => Expr::Constant(value.clone()),
            (TokenKind::Name, name) => Expr::Key((self.key)(name, Access::Read)),
            (_, "+") => self.operand()?,
            (_, "-") => Expr::Negate(self.operand()?.into()),
            (_, "!") => Expr::Not(self.operand()?.into()),
            (_, "~") => Expr::Complement(self.operand()?.into()),
            (_, "(") => {
                let inner = self.expression()?;
                self.expect(")")?;
                inner
            }
            _ => return Err(unexpected(token)),
        })
    }
}
