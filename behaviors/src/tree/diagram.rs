//! Draws a tree as boxes and arrows.

use std::collections::BTreeSet;

use ethogram_core::Diagram;

use super::expand::Tree;

/// A larger drawing is no help, and is slow to lay out.
const MAX_SHAPES: usize = 500;
const MAX_CAPTION: usize = 48;

impl Tree {
    /// Arrows are numbered in the order of the children. A subtree is opened up where it is first used, and only named
    /// after that.
    pub(super) fn draw(&self, diagram: &mut Diagram) {
        let frame = Some(diagram.shape(&self.id, "", None));
        let (mut waiting, mut opened) = (vec![(0, None)], BTreeSet::new());
        while let Some((index, from)) = waiting.pop() {
            if diagram.shapes.len() >= MAX_SHAPES {
                diagram.shape("and more", &format!("{} nodes in all", self.nodes.len()), frame);
                break;
            }
            let (node, spec) = (&self.nodes[index], &self.nodes[index].spec);
            let parts = [spec.name.as_ref().map(|_| &spec.model.id), Some(&spec.caption).filter(|it| !it.is_empty())];
            let caption = parts.into_iter().flatten().map(String::as_str).collect::<Vec<_>>().join(": ");
            let shape = diagram.shape(spec.label(), &shortened(&caption), frame);
            if let Some((parent, order)) = from {
                diagram.arrow(parent, shape, &Option::map_or(order, String::new(), |order: usize| order.to_string()));
            }
            if spec.subtree.as_ref().is_none_or(|call| opened.insert(call.tree)) {
                let order = |at: usize| (node.children.len() > 1).then_some(at + 1);
                let children = node.children.iter().enumerate().rev();
                waiting.extend(children.map(|(at, &child)| (child, Some((shape, order(at))))));
            }
        }
    }
}

fn shortened(text: &str) -> String {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    text.char_indices().nth(MAX_CAPTION).map_or_else(|| text.clone(), |(end, _)| format!("{}…", &text[..end]))
}
