//! A checked system, translated for fuzzy-logic_rs so that only the sound parts of that crate are used.

use ethogram_core::files::{Diagnostics, Source};
use fuzzy_logic_rs::aggregations::Aggregations;
use fuzzy_logic_rs::defuzzifications::{Defuzzifiers, TSKDefuzzifiers};
use fuzzy_logic_rs::fuzzy_inference_systems::{MamdaniFIS, TSKFIS};
use fuzzy_logic_rs::implications::Implications;
use fuzzy_logic_rs::membership_functions::{Custom, GetDegree, Kind, MF, StepDown, Trapezoid};
use fuzzy_logic_rs::membership_ranges::MembershipRange;
use fuzzy_logic_rs::rules::Rule as CrateRule;
use fuzzy_logic_rs::s_norms::SNorms;
use fuzzy_logic_rs::t_norms::TNorms;
use fuzzy_logic_rs::variables::{InputVariable, OutputVariable, TSKOutputVariable};

use super::declaration::{And, Clause, Declaration, Rule, Shape, Variable};

/// The cells over which a centroid is taken.
const CELLS: i32 = 1000;

// The crate wants every rule to name a set of every input, and cannot negate set 0. So each input
// starts with two sets that leave `any` and `all` unchanged.
const NEVER: i32 = 0;
const ALWAYS: i32 = 1;
const FIRST_SET: i32 = 2;

/// A fuzzy system: Mamdani for outputs whose sets are shapes, Sugeno for those whose sets are numbers.
pub struct System {
    declaration: Declaration,
    /// One for each output, with the rules that set it.
    engines: Vec<Engine>,
}

enum Engine {
    Mamdani(MamdaniFIS),
    Sugeno(TSKFIS),
}

impl System {
    /// Reads and checks a system.
    pub fn read(source: &Source) -> Result<Self, Diagnostics> {
        let declaration = Declaration::read(source)?;
        let mut errors = Diagnostics::default();
        let engines = (0..declaration.outputs.len()).map(|output| engine(&declaration, output, &mut errors)).collect();
        errors.or_ok(Self { declaration, engines })
    }

    /// The names of the inputs, in the order that [`evaluate`](Self::evaluate) takes them.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &str> {
        self.declaration.inputs.iter().map(|input| input.name.as_str())
    }

    /// The least and the most of each input.
    pub fn ranges(&self) -> impl ExactSizeIterator<Item = [f64; 2]> {
        self.declaration.inputs.iter().map(|input| input.range)
    }

    /// The names of the outputs, in the order that [`evaluate`](Self::evaluate) gives them.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = &str> {
        self.declaration.outputs.iter().map(|output| output.name.as_str())
    }

    /// The outputs, each finite and within its range, or `None`.
    ///
    /// An input outside its range counts as the nearer end. One that is NaN or left out counts as its
    /// `default`. If it has none, or if no rule fires, an output is its own `default`, or else `None`.
    pub fn evaluate(&self, inputs: &[f64]) -> Vec<Option<f64>> {
        let inputs = self.guarded(inputs);
        let output = |(engine, output): (&Engine, &Variable)| {
            let value = inputs.clone().map(|inputs| match engine {
                Engine::Mamdani(engine) => engine.compute_outputs(inputs)[0],
                Engine::Sugeno(engine) => engine.compute_outputs(inputs)[0],
            });
            within(value, output)
        };
        self.engines.iter().zip(&self.declaration.outputs).map(output).collect()
    }

    /// The rule that fires most strongly, counted from 1, and its strength. `None` if none fires.
    pub fn strongest_rule(&self, inputs: &[f64]) -> Option<(usize, f64)> {
        let (inputs, mut strongest) = (self.guarded(inputs)?, None);
        for (output, engine) in self.engines.iter().enumerate() {
            let strengths = match engine {
                Engine::Mamdani(e) => e.weighed_inputs(e.connect_inputs(e.fuzzification(inputs.clone()))),
                Engine::Sugeno(e) => e.weighed_inputs(e.connect_inputs(e.fuzzification(inputs.clone()))),
            };
            for ((index, _, _), strength) in rules_for(&self.declaration, output).zip(strengths) {
                if strength > strongest.map_or(0.0, |(_, most)| most) {
                    strongest = Some((index + 1, strength));
                }
            }
        }
        strongest
    }

    fn guarded(&self, values: &[f64]) -> Option<Vec<f64>> {
        self.declaration.inputs.iter().enumerate().map(|(at, input)| within(values.get(at).copied(), input)).collect()
    }
}

fn within(value: Option<f64>, variable: &Variable) -> Option<f64> {
    let [low, high] = variable.range;
    value.filter(|value| !value.is_nan()).map(|value| value.clamp(low, high)).or(variable.default)
}

/// The rules that set an output: the index of each, the rule, and the set that it concludes.
fn rules_for(declaration: &Declaration, output: usize) -> impl Iterator<Item = (usize, &Rule, usize)> {
    declaration.rules.iter().enumerate().filter_map(move |(index, rule)| {
        rule.conclusions.iter().find(|clause| clause.variable == output).map(|clause| (index, rule, clause.set))
    })
}

fn membership(shape: Shape) -> Kind {
    match shape {
        // The crate gives 0 at the first corner, even when that is the top of a shoulder.
        Shape::Trapezoid([a, b, c, d]) => Kind::Trapezoid(Trapezoid::new(a.min(b.next_down()), b, c, d)),
        // Its own bell uses the platform's `exp`, which differs between processors.
        Shape::Gaussian { mean, sd } => Kind::Custom(Custom::new(String::new(), vec![mean, sd], |x, bell| {
            let sds = (x - bell[0]) / bell[1];
            libm::exp(-0.5 * sds * sds)
        })),
        Shape::Constant(at) => membership(Shape::Trapezoid([at; 4])),
    }
}

fn input_variable(input: &Variable) -> InputVariable {
    let mut variable = InputVariable::new(input.name.clone(), input.range.into());
    let neutral = [f64::NEG_INFINITY, f64::INFINITY].map(|until| Kind::StepDown(StepDown::new(until)));
    for kind in neutral.into_iter().chain(input.sets.iter().map(|set| membership(set.shape))) {
        variable.add_membership(MF::new(String::new(), kind));
    }
    variable
}

/// Samples each set at the middles of the cells, where the crate would take their left edges.
fn output_variable(output: &Variable, errors: &mut Diagnostics) -> OutputVariable {
    let [low, high] = output.range;
    let half_cell = (high - low) / f64::from(2 * CELLS);
    let mut variable = OutputVariable::new(output.name.clone(), (low + half_cell, high + half_cell), CELLS);
    for set in &output.sets {
        let shape = membership(set.shape);
        let degrees: Vec<f64> = variable.get_universe().iter().map(|&x| shape.get_degree(x)).collect();
        if degrees.iter().all(|&degree| degree == 0.0) {
            let help = "widen it, or write every set of this output as one number";
            errors.add(set.place.error(format!("this set covers under 1/{CELLS} of the range")).help(help));
        }
        variable.add_membership(MembershipRange::new(set.name.clone(), degrees));
    }
    variable
}

fn engine(declaration: &Declaration, index: usize, errors: &mut Diagnostics) -> Engine {
    let output = &declaration.outputs[index];
    let and = match declaration.and {
        And::Min => TNorms::Min,
        And::Product => TNorms::Product,
    };
    let inputs = declaration.inputs.iter().map(input_variable);
    let rules = rules_for(declaration, index).map(|(_, rule, conclusion)| {
        let mut sets = vec![if rule.any { NEVER } else { ALWAYS }; declaration.inputs.len()];
        for &Clause { variable, set, negated } in &rule.conditions {
            sets[variable] = (FIRST_SET + set as i32) * if negated { -1 } else { 1 };
        }
        sets.push(conclusion as i32);
        if rule.any { CrateRule::new_or(sets, rule.weight) } else { CrateRule::new_and(sets, rule.weight) }
    });
    let constant = |shape| if let Shape::Constant(value) = shape { Some(value) } else { None };
    let Some(constants) = output.sets.iter().map(|set| constant(set.shape)).collect::<Option<Vec<f64>>>() else {
        let (rules, inputs, outputs) = (rules.collect(), inputs.collect(), vec![output_variable(output, errors)]);
        let (clip, join, centroid) = (Implications::Min, Aggregations::Max, Defuzzifiers::Centroid);
        return Engine::Mamdani(MamdaniFIS::new_all(SNorms::Max, and, clip, join, centroid, rules, inputs, outputs));
    };
    let mut engine = TSKFIS::new(SNorms::Max, and, TSKDefuzzifiers::Mean);
    let mut variable = TSKOutputVariable::new(output.name.clone());
    constants.into_iter().for_each(|value| variable.add_constant_membership(value));
    engine.add_output(variable);
    inputs.for_each(|input| engine.add_input(input));
    rules.for_each(|rule| engine.add_rule(rule));
    Engine::Sugeno(engine)
}
