//! Evaluates expressions, within the limits on steps and depth.

use smallvec::SmallVec;

use super::{Machine, Outcome, Stop};
use crate::rules::Value;
use crate::rules::expression::{Callee, Expr};
use crate::rules::functions::{Action, MAX_SIZE};
use crate::rules::modules::Kind;
use crate::rules::syntax::Span;

const FALSE: Value = Value::Bool(false);

impl Machine<'_> {
    #[inline]
    pub(super) fn all_hold(&mut self, tests: &[Expr]) -> Outcome<bool> {
        for test in tests {
            let holds = match test {
                Expr::Same(a, b) => self.are_same(self.pair, a, self.pair, b)?,
                // This counts the depth and the steps of two expressions, as `evaluate` would.
                Expr::Not(inner)
                    if let Expr::Same(a, b) = &**inner
                        && self.depth + 1 < self.state.limits.depth =>
                {
                    self.spend(2)?;
                    !self.are_same(self.pair, a, self.pair, b)?
                }
                _ => self.body(test)?.is_true(),
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Evaluates what `return` leaves.
    #[inline]
    pub(crate) fn body(&mut self, expr: &Expr) -> Outcome {
        match self.evaluate(expr) {
            Err(Stop::Return | Stop::Break) => Ok(std::mem::replace(&mut self.returned, Value::Void)),
            outcome => outcome,
        }
    }

    /// Evaluates `expr` with the variables from `frame` up, and drops them.
    fn in_frame(&mut self, frame: usize, expr: &Expr) -> Outcome {
        let outer = std::mem::replace(&mut self.frame, frame);
        let outcome = self.body(expr);
        self.stack.truncate(frame);
        self.frame = outer;
        outcome
    }

    #[inline]
    pub(super) fn descend(&mut self) -> Outcome<()> {
        if self.depth >= self.state.limits.depth {
            let message = format!("stopped at the limit of {} nested calls", self.state.limits.depth);
            return Err(self.runaway(message, "look for a function that calls itself without end"));
        }
        self.spend(1)?;
        self.depth += 1;
        Ok(())
    }

    #[inline]
    pub(crate) fn evaluate(&mut self, expr: &Expr) -> Outcome {
        match expr {
            Expr::Constant(value) => Ok(value.clone()),
            Expr::Local(at, span) => self.stack[self.frame + at].clone().ok_or_else(|| self.unbound(*span)),
            Expr::Bound(at) => self.copied(self.read(self.pair, at).into_owned()),
            _ => {
                self.descend()?;
                let outcome = self.compound(expr);
                self.depth -= 1;
                outcome
            }
        }
    }

    #[cold]
    fn unbound(&mut self, span: Span) -> Stop {
        let name = self.program.sources.get(span.file()).map_or("?", |source| &source.text()[span.bytes()]);
        let stop = self.fail(format!("the variable `{name}` has no value here"));
        self.locate(stop, span)
    }

    fn compound(&mut self, expr: &Expr) -> Outcome {
        let (outcome, span) = match expr {
            Expr::Call(callee, arguments, span) => {
                (self.arguments(arguments).and_then(|values| self.call(*callee, &values)), span)
            }
            Expr::While(parts, span) => (self.repeat(parts), span),
            Expr::Count(counter, parts, span) => (self.count(*counter, parts), span),
            Expr::Each(field, parts, span) => (self.each(*field, parts), span),
            Expr::Print(parts, span) => (self.printout(parts), span),
            Expr::Change(change) => (self.change(change), &change.span),
            Expr::Query(query) => (self.query(query), &query.span),
            Expr::LaterGlobal(name, module, span) => {
                let value = self.program.find(Kind::Global, name, *module).and_then(|at| self.state.globals.get(at));
                (value.cloned().ok_or_else(|| self.fail(format!("the global `?*{name}*` is not defined"))), span)
            }
            Expr::Unsupported(why, span) => (Err(self.fail(why)), span),
            Expr::If(parts) => {
                let holds = self.evaluate(&parts[0])?.is_true();
                return self.evaluate(&parts[if holds { 1 } else { 2 }]);
            }
            Expr::Sequence(steps) => {
                self.spend(steps.len() / 64)?;
                return steps.iter().try_fold(FALSE, |_, step| self.evaluate(step));
            }
            _ => return self.simple(expr),
        };
        outcome.map_err(|stop| self.locate(stop, *span))
    }

    /// The expressions that need not give a place to the errors inside them.
    fn simple(&mut self, expr: &Expr) -> Outcome {
        Ok(match expr {
            Expr::Global(at) => self.state.globals[*at].clone(),
            Expr::Own(field) => {
                self.copied(self.probe.as_ref().map_or(Value::Void, |fact| field.read(fact, &self.marks).into_owned()))?
            }
            Expr::Same(a, b) => Value::Bool(self.are_same(self.pair, a, self.pair, b)?),
            Expr::Framed(size, inner) => {
                let frame = self.stack.len();
                self.stack.resize(frame + size, None);
                self.reserve(0)?;
                self.in_frame(frame, inner)?
            }
            Expr::Expand(inner) => self.evaluate(inner)?,
            Expr::Not(inner) => Value::Bool(!self.evaluate(inner)?.is_true()),
            Expr::And(parts) | Expr::Or(parts) => {
                let decisive = matches!(expr, Expr::Or(_));
                for part in parts {
                    if self.evaluate(part)?.is_true() == decisive {
                        return Ok(Value::Bool(decisive));
                    }
                }
                Value::Bool(!decisive)
            }
            Expr::Switch(value, cases, default) => {
                let value = self.evaluate(value)?;
                for (case, body) in cases {
                    self.spend(value.fields().len() / 64)?;
                    if self.evaluate(case)? == value {
                        return self.evaluate(body);
                    }
                }
                self.evaluate(default)?
            }
            Expr::Bind(at, value) => {
                let value = value.as_ref().map(|value| self.evaluate(value)).transpose()?;
                self.stack[self.frame + at] = value.clone();
                value.unwrap_or(FALSE)
            }
            Expr::BindGlobal(at, value) => {
                let value = match value {
                    Some(value) => self.evaluate(value)?,
                    None => self.run_code(&self.program.globals[*at].clone())?,
                };
                self.set_global(*at, value.clone())?;
                value
            }
            Expr::Timer(actions) => {
                let began = self.host.time();
                self.evaluate(actions)?;
                Value::Float(self.host.time() - began)
            }
            Expr::Return(value) => {
                self.returned = self.evaluate(value)?;
                return Err(Stop::Return);
            }
            Expr::Break => return Err(Stop::Break),
            Expr::Assert(facts) => facts
                .iter()
                .try_fold(FALSE, |_, new| self.new_fact(new).and_then(|fact| self.assert(fact, &|_| true)))?,
            Expr::Emit(new) => {
                let fact = self.new_fact(new)?;
                self.spend(super::facts::weight(&fact).max(64))?;
                self.host.emit(&fact).map_err(|why| {
                    let stop = self.fail(format!("cannot emit {fact}: {why}"));
                    self.locate(stop, new.span)
                })?;
                Value::Void
            }
            _ => self.evaluate(expr)?,
        })
    }

    #[inline]
    pub(super) fn arguments(&mut self, exprs: &[Expr]) -> Outcome<SmallVec<[Value; 3]>> {
        let (mut values, mut expands) = (SmallVec::new(), false);
        for expr in exprs {
            expands |= matches!(expr, Expr::Expand(_));
            values.push(self.evaluate(expr)?);
        }
        if expands { self.expand(exprs, &values) } else { Ok(values) }
    }

    /// Puts the fields of each `expand$` in its place.
    fn expand(&mut self, exprs: &[Expr], values: &[Value]) -> Outcome<SmallVec<[Value; 3]>> {
        let parts = exprs.iter().zip(values).map(|(expr, value)| match expr {
            Expr::Expand(_) => value.fields(),
            _ => std::slice::from_ref(value),
        });
        let count = parts.clone().fold(0, |count: usize, part| count.saturating_add(part.len()));
        self.check_size(count).and_then(|()| self.spend(count / 8))?;
        Ok(parts.flatten().cloned().collect())
    }

    pub(super) fn check_size(&mut self, size: usize) -> Outcome<()> {
        if size > MAX_SIZE {
            return Err(self.fail(format!("a value would be longer than the limit of {MAX_SIZE} bytes or fields")));
        }
        Ok(())
    }

    pub(crate) fn call(&mut self, callee: Callee, arguments: &[Value]) -> Outcome {
        self.program.check_count(callee, arguments.len()).map_err(|why| self.fail(why))?;
        let builtin = match callee {
            Callee::Builtin(builtin) => builtin,
            Callee::Function(at) => return self.call_function(at, arguments),
        };
        let mut size = 0usize;
        for (at, argument) in arguments.iter().enumerate() {
            builtin.check_type(at, argument).map_err(|why| self.fail(why))?;
            size = argument.size().saturating_add(size);
        }
        self.check_size(size)?;
        self.spend(size / 8)?;
        match builtin.action {
            Action::Pure(compute) => {
                let value = compute(arguments).map_err(|why| self.fail(format!("`{}`: {why}", builtin.name)))?;
                self.spend(value.size().saturating_sub(size) / 8)?;
                self.hold(value)
            }
            Action::Effect(act) => {
                self.descend()?;
                let outcome = self.reserve(size_of_val(arguments)).and_then(|()| act(self, arguments));
                self.state.memory.release(size_of_val(arguments));
                self.depth -= 1;
                self.hold(outcome?)
            }
        }
    }

    fn call_function(&mut self, at: usize, arguments: &[Value]) -> Outcome {
        let (function, frame) = (self.program.functions[at].clone(), self.stack.len());
        let (named, rest) = arguments.split_at(function.parameters);
        self.stack.extend(named.iter().cloned().map(Some));
        if function.rest {
            self.check_size(rest.iter().map(|value| value.fields().len()).sum())?;
            let rest = self.copied(Value::multi(rest.iter().cloned()))?;
            self.stack.push(Some(rest));
        }
        self.stack.resize(frame + function.locals, None);
        self.spend(function.locals / 64).and_then(|()| self.reserve(0))?;
        let caller = (self.function.replace(at), std::mem::replace(&mut self.state.module, function.module));
        let outcome = self.in_frame(frame, &function.body);
        (self.function, self.state.module) = caller;
        outcome
    }

    /// One turn of a loop: its value, or `None` after a `break`.
    fn turn(&mut self, body: &Expr) -> Outcome<Option<Value>> {
        self.spend(1)?;
        match self.evaluate(body) {
            Err(Stop::Break) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn repeat(&mut self, [condition, body]: &[Expr; 2]) -> Outcome {
        while self.evaluate(condition)?.is_true() && self.turn(body)?.is_some() {}
        Ok(FALSE)
    }

    fn count(&mut self, counter: usize, [first, last, body]: &[Expr; 3]) -> Outcome {
        let (Value::Integer(first), Value::Integer(last)) = (self.evaluate(first)?, self.evaluate(last)?) else {
            return Err(self.fail("`loop-for-count` counts between integers"));
        };
        for count in first..=last {
            self.stack[self.frame + counter] = Some(Value::Integer(count));
            if self.turn(body)?.is_none() {
                break;
            }
        }
        Ok(FALSE)
    }

    fn each(&mut self, variable: usize, [list, body]: &[Expr; 2]) -> Outcome {
        let Value::Multi(fields) = self.evaluate(list)? else {
            return Err(self.fail("this loop needs a multifield"));
        };
        let mut last = FALSE;
        for (index, field) in (1..).zip(fields.iter()) {
            self.stack[self.frame + variable] = Some(field.clone());
            self.stack[self.frame + variable + 1] = Some(Value::Integer(index));
            let Some(value) = self.turn(body)? else { return Ok(Value::Void) };
            last = value;
        }
        Ok(last)
    }
}
