//! Compiles a `deftemplate`: its slots, their constraints and their defaults.

use std::sync::Arc;

use super::Loader;
use super::facts::check_fields;
use crate::rules::expression::Expr;
use crate::rules::fact::{Slot, SlotConstraints, SlotDefault, Template};
use crate::rules::modules::Kind;
use crate::rules::syntax::{Form, Parsed};
use crate::rules::{Value, functions};

const LEXEME: &[&str] = &["SYMBOL", "STRING"];
const NUMBER: &[&str] = &["INTEGER", "FLOAT"];
/// Each name of a type, and the types that it allows.
const TYPES: [(&str, &[&str]); 11] = [
    ("SYMBOL", &["SYMBOL"]),
    ("STRING", &["STRING"]),
    ("LEXEME", LEXEME),
    ("INTEGER", &["INTEGER"]),
    ("FLOAT", &["FLOAT"]),
    ("NUMBER", NUMBER),
    ("FACT-ADDRESS", &["FACT-ADDRESS"]),
    ("INSTANCE-NAME", &["SYMBOL"]),
    ("INSTANCE-ADDRESS", &["INSTANCE-ADDRESS"]),
    ("INSTANCE", &["SYMBOL"]),
    ("EXTERNAL-ADDRESS", &["EXTERNAL-ADDRESS"]),
];
/// Each attribute that lists values, and the types that it restricts.
const LISTS: [(&str, &[&str]); 7] = [
    ("allowed-values", &["SYMBOL", "STRING", "INTEGER", "FLOAT"]),
    ("allowed-symbols", &["SYMBOL"]),
    ("allowed-strings", &["STRING"]),
    ("allowed-lexemes", LEXEME),
    ("allowed-integers", &["INTEGER"]),
    ("allowed-floats", &["FLOAT"]),
    ("allowed-numbers", NUMBER),
];
const OTHER_ATTRIBUTES: [&str; 7] =
    ["type", "default", "default-dynamic", "range", "cardinality", "facet", "multifacet"];

pub(super) fn define(loader: &mut Loader, name: &str, form: &Form, forms: &[Form]) -> Parsed<()> {
    if super::condition::KEYWORDS.contains(&name) {
        return Err(form.error(format!("`{name}` is a keyword, and cannot name a template")));
    }
    let mut slots: Vec<Slot> = Vec::new();
    for form in forms {
        let slot = slot(loader, form)?;
        if slots.iter().any(|other| other.name == slot.name) {
            return Err(form.error(format!("there are two slots named `{}`", slot.name)));
        }
        slots.push(slot);
    }
    if let Some(user) = loader.own(Kind::Template, name).and_then(|old| loader.program.user_of((Kind::Template, old))) {
        let mistake =
            form.error(format!("the template `{name}` cannot be defined here: it is already in use by `{user}`"));
        return Err(mistake.help("define a template once, before the facts and rules that use it"));
    }
    let id = loader.program.templates.len();
    loader.program.templates.push(Arc::new(Template {
        name: name.into(),
        module: loader.module,
        id,
        ordered: false,
        slots,
    }));
    loader.name((Kind::Template, id), name);
    Ok(())
}

fn slot(loader: &mut Loader, form: &Form) -> Parsed<Slot> {
    let expected = || form.error("expected `(slot NAME …)` or `(multislot NAME …)`");
    let Some((kind @ ("slot" | "field" | "multislot" | "multifield"), [name, attributes @ ..])) = form.call() else {
        return Err(expected());
    };
    let name = name.symbol().ok_or_else(expected)?.into();
    let mut slot = Slot { name, multi: kind.starts_with("multi"), ..Slot::default() };
    let mut default = None;
    for attribute in attributes {
        match attribute.expect_call("an attribute, such as `(default 0)`")? {
            ("default" | "default-dynamic", _) if default.is_some() => {
                return Err(attribute.error("this slot already has a default"));
            }
            (kind @ ("default" | "default-dynamic"), values) => default = Some((kind, values, attribute)),
            ("cardinality", _) if !slot.multi => return Err(attribute.error("only a multislot has a cardinality")),
            (kind @ ("facet" | "multifacet"), values) => {
                let named = values.split_first().and_then(|(name, values)| Some((name.symbol()?, values)));
                let named = named.filter(|(_, values)| kind == "multifacet" || values.len() == 1);
                let (name, values) = named.ok_or_else(|| attribute.error(format!("expected `({kind} NAME VALUE)`")))?;
                let value = loader.closed(|scope| match kind {
                    "facet" => scope.expression(&values[0]),
                    _ => Ok(Expr::Call(functions::named("create$"), scope.expressions(values)?, attribute.span)),
                })?;
                slot.facets.push((name.into(), value));
            }
            (kind, values) => constrain(&mut slot.allowed, kind, values, attribute)?,
        }
    }
    slot.default = match default {
        None => SlotDefault::Constant(derived(&slot, form)?),
        Some((_, [only], _)) if only.variable() == Some("DERIVE") => SlotDefault::Constant(derived(&slot, form)?),
        Some((_, [only], _)) if only.variable() == Some("NONE") => SlotDefault::Required,
        Some((kind, values, attribute)) => {
            let expr = loader.closed(|scope| {
                scope.later_globals = (kind == "default-dynamic").then(Vec::new);
                let mut fields = scope.expressions(values)?;
                check_fields(&slot, &fields, attribute)?;
                Ok(if slot.multi {
                    Expr::Call(functions::named("create$"), fields, attribute.span)
                } else {
                    fields.remove(0)
                })
            })?;
            match expr {
                Expr::Constant(value) => SlotDefault::Constant(value),
                _ if kind == "default-dynamic" => SlotDefault::Dynamic(expr),
                _ => SlotDefault::Loaded(loader.add_global("", expr, None)),
            }
        }
    };
    Ok(slot)
}

fn constrain(allowed: &mut SlotConstraints, kind: &str, values: &[Form], attribute: &Form) -> Parsed<()> {
    let open = |form: &Form| form.variable() == Some("VARIABLE");
    if let Some((_, types)) = LISTS.iter().find(|(name, _)| *name == kind) {
        for form in values.iter().filter(|form| !open(form)) {
            let value = form.constant().filter(|value| types.contains(&value.type_name()));
            allowed.values.push(value.ok_or_else(|| form.error(format!("`{kind}` cannot list this")))?.clone());
        }
        allowed.listed_types.extend(types.iter().filter(|_| !values.iter().any(open)));
        return Ok(());
    }
    match (kind, values) {
        ("type", _) => {
            for form in values.iter().filter(|form| !open(form)) {
                let name = form.symbol().unwrap_or_default();
                let unknown = || form.error("this is not a type").suggest(name, TYPES.map(|(name, _)| name));
                let (name, types) = TYPES.iter().find(|(known, _)| *known == name).ok_or_else(unknown)?;
                allowed.types.extend(*types);
                allowed.declared_types.extend(match *name {
                    "INSTANCE" => &["INSTANCE-ADDRESS", "INSTANCE-NAME"][..],
                    "INSTANCE-NAME" => &["INSTANCE-NAME"],
                    _ => types,
                });
            }
        }
        ("range" | "cardinality", [low, high]) => {
            let bound = |form: &Form| match form.constant().filter(|value| value.number().is_some()) {
                None if !open(form) => Err(form.error("expected a number or `?VARIABLE`")),
                bound => Ok(bound.cloned()),
            };
            let bounds = [bound(low)?, bound(high)?];
            if let [Some(low), Some(high)] = &bounds
                && low.number() > high.number()
            {
                return Err(attribute.error(format!("the {kind} starts above its end")));
            }
            *(if kind == "range" { &mut allowed.range } else { &mut allowed.cardinality }) = bounds;
        }
        ("range" | "cardinality", _) => return Err(attribute.error(format!("expected `({kind} LEAST MOST)`"))),
        ("allowed-classes" | "allowed-instance-names", _) => {
            return Err(attribute.error(format!("`{kind}` is not supported: this engine has no objects")));
        }
        _ => {
            let known = OTHER_ATTRIBUTES.into_iter().chain(LISTS.map(|(name, _)| name));
            return Err(attribute.error(format!("`{kind}` is not an attribute of a slot")).suggest(kind, known));
        }
    }
    Ok(())
}

/// The default that follows from a slot's constraints: a value of the first type that it allows.
fn derived(slot: &Slot, form: &Form) -> Parsed<Value> {
    let allowed = &slot.allowed;
    let bound = allowed.range.iter().flatten().next().and_then(Value::number).unwrap_or(0.0);
    let plain = [Value::symbol("nil"), Value::string(""), Value::Integer(bound as i64), Value::Float(bound)];
    let typed = plain.iter().find(|plain| allowed.types.is_empty() || allowed.types.contains(&plain.type_name()));
    let plain = typed.unwrap_or(&plain[0]);
    let value = allowed.values.iter().find(|value| value.type_name() == plain.type_name()).unwrap_or(plain).clone();
    if !slot.multi {
        return Ok(value);
    }
    match allowed.cardinality[0].as_ref().and_then(Value::number).unwrap_or(0.0) {
        count @ ..=10_000.0 => Ok(Value::multi(std::iter::repeat_n(value, count as usize))),
        _ => Err(form.error("a derived default of more than 10,000 fields is past the limit")),
    }
}
