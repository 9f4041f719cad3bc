//! Boxes and arrows, before they are laid out.

/// A drawing of boxes and arrows. A box that others name as their parent is drawn around them.
#[derive(Clone, Debug, Default)]
pub struct Diagram {
    #[doc(hidden)]
    pub shapes: Vec<Shape>,
    #[doc(hidden)]
    pub arrows: Vec<(usize, usize, String)>,
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub title: String,
    pub subtitle: String,
    pub parent: Option<usize>,
}

impl Diagram {
    /// Adds a box inside an earlier one, or at the top level, and returns its number.
    pub fn shape(&mut self, title: &str, subtitle: &str, parent: Option<usize>) -> usize {
        let parent = parent.filter(|&parent| parent < self.shapes.len());
        self.shapes.push(Shape { title: title.to_owned(), subtitle: subtitle.to_owned(), parent });
        self.shapes.len() - 1
    }

    /// Adds another diagram, in a box of its own.
    #[doc(hidden)]
    pub fn nest(&mut self, title: &str, inner: Diagram) {
        let frame = self.shape(title, "", None);
        let moved = |shape: usize| frame + 1 + shape;
        self.shapes.extend(
            inner.shapes.into_iter().map(|shape| Shape { parent: Some(shape.parent.map_or(frame, moved)), ..shape }),
        );
        self.arrows.extend(inner.arrows.into_iter().map(|(from, to, label)| (moved(from), moved(to), label)));
    }

    /// Adds an arrow between two boxes that are already there.
    pub fn arrow(&mut self, from: usize, to: usize, label: &str) {
        if from.max(to) < self.shapes.len() {
            self.arrows.push((from, to, label.to_owned()));
        }
    }
}
