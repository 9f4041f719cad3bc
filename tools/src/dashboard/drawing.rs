//! Lays out the boxes and arrows that the page has put together: the graph with some groups folded, or an automaton.

use ethogram_middleware::Diagram;
use ethogram_middleware::files::Diagnostic;
use serde::Deserialize;
use serde_json::{Value, json};

const MAX_SHAPES: usize = 5000;
const MAX_DEPTH: usize = 32;

#[derive(Deserialize)]
pub(super) struct Drawing {
    shapes: Vec<Shape>,
    arrows: Vec<(usize, usize, String)>,
}

#[derive(Deserialize)]
struct Shape {
    title: String,
    subtitle: String,
    parent: Option<usize>,
}

pub(super) fn answer(Drawing { shapes, arrows }: Drawing) -> Result<Value, Diagnostic> {
    if shapes.len() > MAX_SHAPES || arrows.len() > 4 * MAX_SHAPES {
        return Err(Diagnostic::new(format!("a drawing has at most {MAX_SHAPES} boxes")).help("fold some groups"));
    }
    let (mut diagram, mut depths) = (Diagram::default(), Vec::<usize>::new());
    for Shape { title, subtitle, parent } in shapes {
        let depth = parent.and_then(|parent| depths.get(parent)).map_or(0, |depth| depth + 1);
        if *depths.push_mut(depth) > MAX_DEPTH {
            return Err(Diagnostic::new(format!("boxes lie at most {MAX_DEPTH} deep in each other")));
        }
        diagram.shape(&title, &subtitle, parent);
    }
    arrows.iter().for_each(|(from, to, label)| diagram.arrow(*from, *to, label));
    Ok(json!({ "svg": ethogram_middleware::plot::diagram(&diagram) }))
}
