//! Facts, and the templates that give them their shape.

use std::fmt;
use std::sync::Arc;

use super::Value;
use super::expression::Expr;

/// A `deftemplate`, or the template that an ordered fact implies: one multislot.
#[derive(Debug)]
pub(super) struct Template {
    pub name: String,
    pub module: usize,
    /// Its place in the program.
    pub id: usize,
    pub ordered: bool,
    pub slots: Vec<Slot>,
}

#[derive(Debug, Default)]
pub(super) struct Slot {
    pub name: String,
    pub multi: bool,
    pub default: SlotDefault,
    pub allowed: SlotConstraints,
    /// The values of its `facet` and `multifacet` attributes.
    pub facets: Vec<(String, Expr)>,
}

/// What a slot holds when an assertion leaves it out.
#[derive(Debug, Default)]
pub(super) enum SlotDefault {
    /// `?NONE`: it may not be left out.
    #[default]
    Required,
    Constant(Value),
    /// Computed once, on loading, into this hidden global.
    Loaded(usize),
    Dynamic(Expr),
}

/// A slot's constraints. As in CLIPS, they are checked against the constants in a program, on loading.
#[derive(Debug, Default)]
pub(super) struct SlotConstraints {
    /// The types, or none for any.
    pub types: Vec<&'static str>,
    /// The same as they were declared: an instance's name is a symbol here.
    pub declared_types: Vec<&'static str>,
    /// The types whose values must be among `values`.
    pub listed_types: Vec<&'static str>,
    pub values: Vec<Value>,
    pub range: [Option<Value>; 2],
    pub cardinality: [Option<Value>; 2],
}

impl SlotConstraints {
    /// Why the slot cannot hold `value`, if it cannot.
    pub(super) fn violation(&self, value: &Value) -> Option<String> {
        if !self.types.is_empty() && !self.types.contains(&value.type_name()) {
            return Some(format!("its type is {}", self.types.join(" or ")));
        }
        if self.listed_types.contains(&value.type_name()) && !self.values.contains(value) {
            return Some(format!("its allowed values are {}", Value::from_fields(&self.values)));
        }
        outside(&self.range, value.number()?).map(|range| format!("its range is {range}"))
    }

    /// Why the slot cannot hold `count` fields, if it cannot.
    pub(super) fn count_violation(&self, count: usize) -> Option<String> {
        outside(&self.cardinality, count as f64).map(|range| format!("its cardinality is {range}"))
    }
}

fn outside(bounds: &[Option<Value>; 2], number: f64) -> Option<String> {
    let [low, high] = bounds.each_ref().map(|bound| bound.as_ref().and_then(Value::number));
    (low.is_some_and(|low| number < low) || high.is_some_and(|high| number > high)).then(|| {
        bounds.each_ref().map(|bound| bound.as_ref().map_or("?VARIABLE".to_owned(), Value::to_string)).join(" to ")
    })
}

impl Template {
    pub(super) fn ordered(name: &str, module: usize, id: usize) -> Arc<Self> {
        let default = SlotDefault::Constant(Value::multi([]));
        let slots = vec![Slot { name: "implied".into(), multi: true, default, ..Slot::default() }];
        Arc::new(Self { name: name.into(), module, id, ordered: true, slots })
    }

    pub(super) fn slot(&self, name: &str) -> Option<usize> {
        self.slots.iter().position(|slot| slot.name == name)
    }
}

impl PartialEq for Template {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

/// One fact. It displays as CLIPS prints it.
#[derive(Clone, Debug)]
pub struct Fact {
    pub(super) index: u64,
    pub(super) template: Arc<Template>,
    pub(super) slots: Vec<Value>,
}

impl Fact {
    /// The number in `f-1`.
    pub fn index(&self) -> u64 {
        self.index
    }

    /// The name of its template, or an ordered fact's first symbol.
    pub fn relation(&self) -> &str {
        &self.template.name
    }

    /// The value of a slot. An ordered fact has one multislot, named `implied`.
    pub fn slot(&self, name: &str) -> Option<&Value> {
        self.template.slot(name).map(|at| &self.slots[at])
    }

    /// Writes the slots that `shown` picks, with dots for the others.
    pub(super) fn write(&self, out: &mut dyn fmt::Write, shown: &dyn Fn(usize) -> bool) -> fmt::Result {
        write!(out, "({}", self.template.name)?;
        for (at, (slot, value)) in self.template.slots.iter().zip(&self.slots).enumerate() {
            if !shown(at) {
                out.write_str(if at == 0 || shown(at - 1) { " ..." } else { "" })?;
                continue;
            }
            if !self.template.ordered {
                write!(out, " ({}", slot.name)?;
            }
            value.fields().iter().try_for_each(|field| write!(out, " {field}"))?;
            out.write_str(if self.template.ordered { "" } else { ")" })?;
        }
        out.write_char(')')
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, &|_| true)
    }
}

/// Facts are equal when they say the same, whatever their indices.
impl PartialEq for Fact {
    fn eq(&self, other: &Self) -> bool {
        self.slots == other.slots && self.template == other.template
    }
}

impl Eq for Fact {}

impl std::hash::Hash for Fact {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        let relation = self.template.id as u64;
        state.write_u64(self.slots.iter().fold(relation, |hash, slot| slot.mix(hash)));
    }
}
