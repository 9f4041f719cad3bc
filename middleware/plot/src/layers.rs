//! Lays out boxes in layers from top to bottom, by Sugiyama's method: break the cycles, rank the
//! boxes, thread each arrow through the layers between its ends, and order each layer so that few cross.
//!
//! `layout-rs` takes 30 times as long over 1,000 nodes, and draws no box inside another. `rust-sugiyama` places only
//! the boxes, and most of this file routes the arrows and their labels.

/// The space between boxes of one layer, and between layers.
const GAP: (f64, f64) = (18.0, 20.0);
const SWEEPS: usize = 12;

pub(super) type Point = (f64, f64);

pub(super) struct Layout {
    pub size: Point,
    /// Each box's centre.
    pub centres: Vec<Point>,
    /// For each arrow, the points that it passes from its start to its end, and its label's centre.
    pub routes: Vec<(Vec<Point>, Point)>,
}

/// A box, or an arrow's place in a layer.
#[derive(Default)]
struct Item {
    size: Point,
    rank: usize,
    x: f64,
    above: Vec<usize>,
    below: Vec<usize>,
}

/// `arrows` have their ends, which differ, and the width of their label.
pub(super) fn lay_out(sizes: &[Point], arrows: &[(usize, usize, f64)]) -> Layout {
    let ranks = rank(sizes.len(), arrows);
    // Boxes take the even layers, which leaves the odd ones for labels.
    let mut items: Vec<_> =
        sizes.iter().zip(&ranks).map(|(&size, &rank)| Item { size, rank: 2 * rank, ..Item::default() }).collect();
    let mut chains = Vec::new();
    for &(from, to, label) in arrows {
        let (top, bottom) = if ranks[from] < ranks[to] { (from, to) } else { (to, from) };
        let mut chain = vec![top];
        let labelled = if to == top { items[top].rank + 1 } else { items[bottom].rank - 1 };
        // A very long arrow gets places only beside its ends, or a large graph would need millions.
        let (first, last) = (items[top].rank + 1, items[bottom].rank - 1);
        for rank in (first..=last)
            .take(if last - first > 200 { 1 } else { usize::MAX })
            .chain((last - first > 200).then_some(last))
        {
            chain.push(items.len());
            items.push(Item {
                size: if rank == labelled { (label, 14.0) } else { (0.0, 0.0) },
                rank,
                ..Item::default()
            });
        }
        chain.push(bottom);
        for pair in chain.windows(2) {
            items[pair[0]].below.push(pair[1]);
            items[pair[1]].above.push(pair[0]);
        }
        let label = chain.iter().copied().find(|&item| items[item].rank == labelled).unwrap_or(top);
        chains.push((chain, label, from != top));
    }
    let mut layers = vec![Vec::new(); items.iter().map(|item| item.rank + 1).max().unwrap_or(0)];
    items.iter().enumerate().for_each(|(index, item)| layers[item.rank].push(index));
    arrange(&mut items, &mut layers);
    let left = items.iter().map(|item| item.x - item.size.0 / 2.0).fold(f64::MAX, f64::min);
    let width = items.iter().map(|item| item.x + item.size.0 / 2.0 - left).fold(0.0, f64::max);
    let (mut spans, mut y) = (Vec::new(), 0.0);
    for layer in &layers {
        let height = layer.iter().map(|&item| items[item].size.1).fold(0.0, f64::max);
        spans.push((y, y + height));
        y += height + GAP.1;
    }
    let centre = |item: usize| (items[item].x - left, (spans[items[item].rank].0 + spans[items[item].rank].1) / 2.0);
    let route = |(chain, label, upward): &(Vec<usize>, usize, bool)| {
        // Arrows meet a box side by side, in the order of where they go.
        let berth = |end: usize, next: usize, side: f64| {
            let others = if side > 0.0 { &items[end].below } else { &items[end].above };
            let before = others.iter().filter(|&&other| items[other].x < items[next].x).count();
            let share = (before as f64 + 1.0) / (others.len() as f64 + 1.0) - 0.5;
            (centre(end).0 + share * items[end].size.0, centre(end).1 + side * items[end].size.1 / 2.0)
        };
        let (top, bottom) = (chain[0], chain[chain.len() - 1]);
        let (start, end) = (berth(top, chain[1], 1.0), berth(bottom, chain[chain.len() - 2], -1.0));
        let mut points = vec![start, (start.0, spans[items[top].rank].1)];
        for &item in &chain[1..chain.len() - 1] {
            points.extend([(centre(item).0, spans[items[item].rank].0), (centre(item).0, spans[items[item].rank].1)]);
        }
        points.extend([(end.0, spans[items[bottom].rank].0), end]);
        points.dedup_by(|a, b| (a.1 - b.1).abs() < 0.01 && (a.0 - b.0).abs() < 0.01);
        if *upward {
            points.reverse();
        }
        (points, centre(*label))
    };
    Layout {
        size: (width, (y - GAP.1).max(0.0)),
        centres: (0..sizes.len()).map(centre).collect(),
        routes: chains.iter().map(route).collect(),
    }
}

/// Each box's layer: its longest path from a source, along the arrows that a depth-first walk finds going forward.
fn rank(count: usize, arrows: &[(usize, usize, f64)]) -> Vec<usize> {
    let (mut next, mut fed) = (vec![Vec::new(); count], vec![false; count]);
    for &(from, to, _) in arrows {
        next[from].push(to);
        fed[to] = true;
    }
    let (mut seen, mut finished) = (vec![false; count], Vec::new());
    for root in (0..count).filter(|&node| !fed[node]).chain(0..count) {
        let mut stack = if std::mem::replace(&mut seen[root], true) { Vec::new() } else { vec![(root, 0)] };
        while let Some((node, at)) = stack.pop() {
            let Some(&child) = next[node].get(at) else {
                finished.push(node);
                continue;
            };
            stack.push((node, at + 1));
            stack.extend((!std::mem::replace(&mut seen[child], true)).then_some((child, 0)));
        }
    }
    let mut order = vec![0; count];
    finished.iter().rev().enumerate().for_each(|(place, &node)| order[node] = place);
    let mut forward: Vec<_> =
        arrows.iter().map(|&(a, b, _)| if order[a] < order[b] { (a, b) } else { (b, a) }).collect();
    forward.sort_by_key(|&(from, _)| order[from]);
    let mut ranks = vec![0; count];
    forward.iter().for_each(|&(from, to)| ranks[to] = ranks[to].max(ranks[from] + 1));
    // A source sits just above the first box that it feeds.
    for source in (0..count).filter(|&node| !fed[node]) {
        ranks[source] = next[source].iter().map(|&child| ranks[child] - 1).min().unwrap_or(0);
    }
    ranks
}

/// Orders each layer by its neighbours' mean place, and moves each item as near to that as the others let it.
fn arrange(items: &mut [Item], layers: &mut [Vec<usize>]) {
    for sweep in 0..2 * SWEEPS {
        let count = layers.len();
        for rank in (0..count).map(|step| if sweep % 2 == 0 { step } else { count - 1 - step }) {
            let intent = |item: &Item| {
                let (above, below) = (item.above.iter(), item.below.iter());
                let (ordering, down) = (sweep < SWEEPS, sweep % 2 == 0);
                let near: Vec<_> = above
                    .filter(|_| !ordering || down)
                    .chain(below.filter(|_| !ordering || !down))
                    .map(|&other| items[other].x)
                    .collect();
                if near.is_empty() { item.x } else { near.iter().sum::<f64>() / near.len() as f64 }
            };
            let mut wishes: Vec<_> = layers[rank].iter().map(|&item| (item, intent(&items[item]))).collect();
            if sweep < SWEEPS {
                wishes.sort_by(|a, b| a.1.total_cmp(&b.1));
            }
            // Less the room that those before it take, places must not fall: pool neighbours that would.
            let (mut pools, mut offsets, mut taken) = (Vec::<(f64, usize)>::new(), Vec::new(), 0.0);
            for &(item, intent) in &wishes {
                offsets.push(taken + items[item].size.0 / 2.0);
                let mut pool = (intent - taken - items[item].size.0 / 2.0, 1);
                taken += items[item].size.0 + GAP.0;
                while let Some(last) = pools.pop_if(|last| last.0 / last.1 as f64 > pool.0 / pool.1 as f64) {
                    pool = (pool.0 + last.0, pool.1 + last.1);
                }
                pools.push(pool);
            }
            let bases = pools.iter().flat_map(|&(sum, count)| std::iter::repeat_n(sum / count as f64, count));
            for ((&(item, _), base), offset) in wishes.iter().zip(bases).zip(offsets) {
                items[item].x = base + offset;
            }
            layers[rank] = wishes.into_iter().map(|(item, _)| item).collect();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn boxes_of_random_cyclic_graphs_never_overlap() {
        let mut rng = ethogram_core::Rng::new(1, "layout");
        for _ in 0..50 {
            let sizes: Vec<_> = (0..12).map(|_| (rng.uniform(30.0, 120.0), rng.uniform(20.0, 60.0))).collect();
            let arrows: Vec<_> =
                (0..20).map(|_| (rng.below(12), rng.below(12), 30.0)).filter(|(from, to, _)| from != to).collect();
            let Layout { centres, .. } = lay_out(&sizes, &arrows);
            for (a, b) in (0..12).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let apart = |of: fn(&Point) -> f64| {
                    (of(&centres[a]) - of(&centres[b])).abs() >= (of(&sizes[a]) + of(&sizes[b])) / 2.0
                };
                assert!(apart(|point| point.0) || apart(|point| point.1));
            }
        }
    }
}
