//! Which nodes show, by their switches and flip-books, and from what distances, by their levels of detail.

use std::ops::Range;

use super::records::Node;
use super::records::opcode::{GROUP, INSTANCE_DEFINITION, LEVEL_OF_DETAIL, SWITCH};

/// The children that a node shows. An instance's definition is stored among them, but is not one of them.
pub(super) fn shown_children<'a>(node: &'a Node<'a>) -> impl Iterator<Item = &'a Node<'a>> {
    let children = node.children.iter().filter(|child| child.record.opcode != INSTANCE_DEFINITION);
    children.enumerate().filter(|(number, _)| shows_child(node, *number)).map(|(_, child)| child)
}

/// Whether a node shows its child of some number: a switch by its current mask, and a flip-book only its first.
fn shows_child(node: &Node<'_>, number: usize) -> bool {
    const IS_FLIP_BOOK: u32 = 1 << 30 | 1 << 25;
    let record = &node.record;
    match record.opcode {
        SWITCH => {
            let first_word =
                (record.word(16) as usize).saturating_mul(record.word(24) as usize).min(record.bytes.len());
            number < 32 * record.word(24) as usize
                && record.word(28 + 4 * (first_word + number / 32)) >> (number % 32) & 1 == 1
        }
        GROUP => number == 0 || record.word(16) & IS_FLIP_BOOK == 0,
        _ => true,
    }
}

/// The distances from which a level of detail shows, in its file's units. Returns `None` for any other node.
fn stored_range(node: &Node<'_>) -> Option<Range<f64>> {
    (node.record.opcode == LEVEL_OF_DETAIL).then(|| node.record.double(24)..node.record.double(16))
}

/// The greatest distance at which a level of detail takes over from a finer one, in a node or its descendants.
pub(super) fn last_handover(node: &Node<'_>) -> f64 {
    let own = stored_range(node).map_or(0.0, |range| range.start);
    node.children.iter().map(last_handover).fold(own, f64::max)
}

/// The greatest distance from which any of a node's children shows as a level of detail.
pub(super) fn farthest_level(node: &Node<'_>) -> f64 {
    node.children.iter().filter_map(stored_range).map(|range| range.end).fold(0.0, f64::max)
}

/// The distances from which a level of detail is drawn. The coarsest among its siblings is kept at any distance, since
/// nothing should vanish while it can be seen, unless a level elsewhere in the file may take over from it.
pub(super) fn range(node: &Node<'_>, farthest_sibling: f64, last_handover: f64) -> Option<Range<f64>> {
    let stored = stored_range(node)?;
    let is_coarsest = stored.end >= farthest_sibling && stored.end > last_handover;
    Some(if is_coarsest { stored.start..f64::INFINITY } else { stored })
}
