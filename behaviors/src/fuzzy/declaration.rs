//! A fuzzy system's file, and the checks that leave only what fuzzy-logic_rs can evaluate.

use ethogram_core::config::{self, Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics, Place, Source};
use serde::Deserialize;

const FORMAT: u32 = 1;
const MAX_VARIABLES: usize = 32;
const MAX_SETS: usize = 64;
const MAX_RULES: usize = 4096;
/// Keeps every sum and difference finite.
const MAX_MAGNITUDE: f64 = 1e12;

#[derive(Deserialize)]
struct WrittenSystem {
    #[serde(default)]
    and: And,
    inputs: Value,
    outputs: Value,
    rules: Located<Vec<Located<WrittenRule>>>,
}

#[derive(Deserialize)]
struct WrittenVariable {
    range: Located<[f64; 2]>,
    sets: Value,
    default: Option<Located<f64>>,
}

#[derive(Deserialize)]
struct WrittenRule {
    all: Option<Value>,
    any: Option<Value>,
    then: Value,
    weight: Option<Located<f64>>,
}

#[derive(Deserialize)]
struct WrittenBell {
    mean: f64,
    sd: f64,
}

/// How the conditions of an `all` rule combine.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum And {
    #[default]
    Min,
    Product,
}

#[derive(Clone, Copy)]
pub(super) enum Shape {
    /// A triangle has its two middle corners in one place.
    Trapezoid([f64; 4]),
    Gaussian {
        mean: f64,
        sd: f64,
    },
    Constant(f64),
}

pub(super) struct Set {
    pub name: String,
    pub shape: Shape,
    pub place: Place,
}

pub(super) struct Variable {
    pub name: String,
    pub range: [f64; 2],
    pub sets: Vec<Set>,
    pub default: Option<f64>,
    pub place: Place,
}

/// That a variable is in a set, or is not.
#[derive(Clone, Copy)]
pub(super) struct Clause {
    pub variable: usize,
    pub set: usize,
    pub negated: bool,
}

pub(super) struct Rule {
    pub any: bool,
    pub conditions: Vec<Clause>,
    pub conclusions: Vec<Clause>,
    pub weight: f64,
}

/// A system in which every name is known and every number is in order.
pub(super) struct Declaration {
    pub and: And,
    pub inputs: Vec<Variable>,
    pub outputs: Vec<Variable>,
    pub rules: Vec<Rule>,
}

impl Declaration {
    pub(super) fn read(source: &Source) -> Result<Self, Diagnostics> {
        let written: WrittenSystem = config::read_versioned(source, FORMAT)?;
        let mut errors = Diagnostics::default();
        let inputs = named(&written.inputs, "inputs", MAX_VARIABLES, &mut errors, variable);
        let outputs = named(&written.outputs, "outputs", MAX_VARIABLES, &mut errors, variable);
        // With a variable missing, every rule that names it would be reported too.
        errors.or_ok(())?;

        let mut errors = Diagnostics::default();
        if !(1..=MAX_RULES).contains(&written.rules.len()) {
            return Err(written.rules.error(format!("a system needs from 1 to {MAX_RULES} rules")).into());
        }
        let rules: Vec<_> = written.rules.iter().filter_map(|r| errors.keep(rule(r, &inputs, &outputs))).collect();
        let constant = |set: &&Set| matches!(set.shape, Shape::Constant(_));
        for set in inputs.iter().flat_map(|input| &input.sets).filter(constant) {
            errors.add(set.place.error("an input's set cannot be one number").help(SHAPES));
        }
        for (index, output) in outputs.iter().enumerate() {
            let concluded = rules.iter().flat_map(|rule| &rule.conclusions).any(|clause| clause.variable == index);
            if !concluded && rules.len() == written.rules.len() {
                errors.add(output.place.error(format!("no rule sets `{}`", output.name)));
            }
            if inputs.iter().any(|input| input.name == output.name) {
                errors.add(output.place.error(format!("`{}` is both an input and an output", output.name)));
            }
            if (1..output.sets.len()).contains(&output.sets.iter().filter(constant).count()) {
                errors.add(output.place.error("an output's sets must be all numbers or all shapes"));
            }
        }
        errors.or_ok(Self { and: written.and, inputs, outputs, rules })
    }
}

const SHAPES: &str = "write a triangle as [0, 5, 10], a trapezoid as [0, 4, 6, 10], or a bell as { mean = 5, sd = 2 }";

/// Reads each entry of a table that must have from 1 to `most` of them.
fn named<T>(
    table: &Value,
    what: &str,
    most: usize,
    errors: &mut Diagnostics,
    read: impl Fn(&str, &Value) -> Result<T, Diagnostics>,
) -> Vec<T> {
    if !(1..=most).contains(&table.entries().count()) {
        errors.add(table.place().error(format!("`{what}` must be a table with from 1 to {most} entries")));
        return Vec::new();
    }
    table.entries().filter_map(|(name, value)| errors.keep(read(name, value))).collect()
}

fn variable(name: &str, value: &Value) -> Result<Variable, Diagnostics> {
    let WrittenVariable { range, sets, default } = value.read()?;
    let [low, high] = *range;
    if !(-MAX_MAGNITUDE <= low && low < high && high <= MAX_MAGNITUDE) {
        return Err(range.error("a range must rise from its first number to its second, within 1e12 of zero").into());
    }
    let mut errors = Diagnostics::default();
    if let Some(default) = default.as_ref().filter(|default| !(low..=high).contains(&default.value)) {
        errors.add(default.error(format!("the default is outside the range, {low} to {high}")));
    }
    let sets = named(&sets, "sets", MAX_SETS, &mut errors, |name, value| {
        Ok(Set { name: name.into(), shape: shape(value, *range)?, place: value.place().clone() })
    });
    let (name, place) = (name.to_owned(), value.place().clone());
    errors.or_ok(Variable { name, range: *range, sets, default: default.map(|default| default.value), place })
}

fn shape(value: &Value, [low, high]: [f64; 2]) -> Result<Shape, Diagnostics> {
    let refuse = |message: &str| Err(value.place().error(message).help(SHAPES).into());
    let sized = |number: &f64| number.abs() <= MAX_MAGNITUDE;
    if value.is_table() {
        let WrittenBell { mean, sd } = value.read()?;
        let sound = sized(&mean) && sized(&sd) && sd > 0.0;
        return if sound {
            Ok(Shape::Gaussian { mean, sd })
        } else {
            refuse("a bell needs a finite mean and a positive `sd`")
        };
    }
    if value.as_list().is_none() {
        let constant: f64 = value.read().map_err(|_| value.place().error("this is not a set").help(SHAPES))?;
        let outside = || value.place().error(format!("{constant} is outside the range, {low} to {high}")).into();
        return (low..=high).contains(&constant).then_some(Shape::Constant(constant)).ok_or_else(outside);
    }
    let corners = match value.read::<Vec<f64>>()?[..] {
        [a, b, c] => [a, b, b, c],
        [a, b, c, d] => [a, b, c, d],
        _ => return refuse("a set has 3 or 4 corners"),
    };
    if !(corners.iter().all(sized) && corners.is_sorted() && corners[0] < corners[3]) {
        return refuse("a set's corners must be finite, in rising order, and not all equal");
    }
    if corners[3] < low || corners[0] > high {
        return Err(value.place().error(format!("this set lies wholly outside the range, {low} to {high}")).into());
    }
    Ok(Shape::Trapezoid(corners))
}

fn rule(written: &Located<WrittenRule>, inputs: &[Variable], outputs: &[Variable]) -> Result<Rule, Diagnostics> {
    let ((Some(conditions), None) | (None, Some(conditions))) = (&written.all, &written.any) else {
        let help = "write `all = { energy = \"low\", distance = \"high\" }`, or `any` if one condition is enough";
        return Err(written.error("a rule needs one of `all` and `any`").help(help).into());
    };
    let mut errors = Diagnostics::default();
    let key = if written.any.is_some() { "any" } else { "all" };
    let conditions = named(conditions, key, MAX_VARIABLES, &mut errors, |name, set| clause(name, set, inputs, "input"));
    let conclusions = named(&written.then, "then", MAX_VARIABLES, &mut errors, |name, set| {
        let clause = clause(name, set, outputs, "output")?;
        if clause.negated { Err(set.place().error("`not` belongs only in a condition").into()) } else { Ok(clause) }
    });
    if let Some(weight) = written.weight.as_ref().filter(|weight| !(0.0..=1.0).contains(&weight.value)) {
        errors.add(weight.error("a weight is from 0 to 1"));
    }
    let weight = written.weight.as_ref().map_or(1.0, |weight| weight.value);
    errors.or_ok(Rule { any: written.any.is_some(), conditions, conclusions, weight })
}

fn clause(name: &str, value: &Value, variables: &[Variable], role: &str) -> Result<Clause, Diagnostics> {
    let unknown = |message: String| -> Diagnostic { value.place().error(message) };
    let variable = variables.iter().position(|variable| variable.name == name).ok_or_else(|| {
        unknown(format!("there is no {role} `{name}`")).suggest(name, variables.iter().map(|variable| &variable.name))
    })?;
    let (written, sets) = (value.read::<String>()?, &variables[variable].sets);
    let find = |wanted: &str| sets.iter().position(|set| set.name == wanted);
    let opposite = written.strip_prefix("not ").filter(|_| find(&written).is_none()).map(str::trim);
    let wanted = opposite.unwrap_or(&written);
    let set = find(wanted).ok_or_else(|| {
        unknown(format!("`{name}` has no set `{wanted}`")).suggest(wanted, sets.iter().map(|set| &set.name))
    })?;
    Ok(Clause { variable, set, negated: opposite.is_some() })
}
