//! A diagram in the languages of Graphviz and Mermaid.

use std::fmt::Write;

use ethogram_core::Diagram;

/// Each box's children, and last those of the top level.
pub(super) fn children(diagram: &Diagram) -> Vec<Vec<usize>> {
    let mut children = vec![Vec::new(); diagram.shapes.len() + 1];
    for (index, shape) in diagram.shapes.iter().enumerate() {
        children[shape.parent.unwrap_or(diagram.shapes.len())].push(index);
    }
    children
}

/// Visits each box on the way in, with whether it has children, and each such box again on the way out, with `None`.
fn walk(diagram: &Diagram, mut visit: impl FnMut(usize, Option<bool>)) {
    let children = children(diagram);
    let mut stack: Vec<_> = children[diagram.shapes.len()].iter().rev().map(|&shape| (shape, true)).collect();
    while let Some((shape, entering)) = stack.pop() {
        let is_cluster = !children[shape].is_empty();
        visit(shape, entering.then_some(is_cluster));
        if entering && is_cluster {
            stack.push((shape, false));
            stack.extend(children[shape].iter().rev().map(|&child| (child, true)));
        }
    }
}

fn caption(diagram: &Diagram, shape: usize, quote: fn(&str) -> String, line_break: &str) -> String {
    let lines = [&diagram.shapes[shape].title, &diagram.shapes[shape].subtitle];
    lines.into_iter().filter(|line| !line.is_empty()).map(|line| quote(line)).collect::<Vec<_>>().join(line_break)
}

/// A diagram in the language of Graphviz.
#[doc(hidden)]
pub fn dot(diagram: &Diagram) -> String {
    let quote = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    let mut dot = String::from("digraph {\n  compound=true\n  node [shape=box, style=rounded]\n");
    let (children, mut ends) = (children(diagram), vec![false; diagram.shapes.len()]);
    diagram.arrows.iter().for_each(|&(from, to, _)| (ends[from], ends[to]) = (true, true));
    walk(diagram, |shape, is_cluster| {
        let label = caption(diagram, shape, quote, "\\n");
        let _ = match is_cluster {
            // An arrow cannot end at a cluster, only at a node in it.
            Some(true) if ends[shape] => writeln!(
                dot,
                "  subgraph cluster{shape} {{\n  label=\"{label}\"\n  n{shape} [shape=point, style=invis]"
            ),
            Some(true) => writeln!(dot, "  subgraph cluster{shape} {{\n  label=\"{label}\""),
            Some(false) => writeln!(dot, "  n{shape} [label=\"{label}\"]"),
            None => writeln!(dot, "  }}"),
        };
    });
    for (from, to, label) in &diagram.arrows {
        let clip = |end: &str, shape: usize| {
            if children[shape].is_empty() { String::new() } else { format!(", {end}=cluster{shape}") }
        };
        let _ = writeln!(
            dot,
            "  n{from} -> n{to} [label=\"{}\"{}{}]",
            quote(label),
            clip("ltail", *from),
            clip("lhead", *to)
        );
    }
    dot + "}\n"
}

/// A diagram as a Mermaid flowchart.
#[doc(hidden)]
pub fn mermaid(diagram: &Diagram) -> String {
    let quote = |text: &str| {
        text.chars()
            .map(|c| if "\"#&<>`|%".contains(c) || c.is_control() { format!("#{};", u32::from(c)) } else { c.into() })
            .collect()
    };
    let mut chart = String::from("flowchart TD\n");
    walk(diagram, |shape, is_cluster| {
        let label =
            Some(caption(diagram, shape, quote, "<br>")).filter(|label| !label.is_empty()).unwrap_or(" ".into());
        let _ = match is_cluster {
            Some(true) => writeln!(chart, "  subgraph n{shape} [\"{label}\"]"),
            Some(false) => writeln!(chart, "  n{shape}(\"{label}\")"),
            None => writeln!(chart, "  end"),
        };
    });
    for (from, to, label) in &diagram.arrows {
        let label = if label.is_empty() { String::new() } else { format!("|\"{}\"|", quote(label)) };
        let _ = writeln!(chart, "  n{from} -->{label} n{to}");
    }
    chart
}
