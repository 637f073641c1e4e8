//! A name and a range over each of the nearest entities.

use egui::{Align2, Color32, Context, FontId, LayerId, Pos2, Rect};

use super::{HudInputs, SHADE, length};

/// The most labels that are drawn, since more would be unreadable.
const MOST_LABELS: usize = 48;
const GAP_POINTS: f32 = 6.0;

pub(super) fn paint(context: &Context, situation: &HudInputs<'_>) {
    let mut labels: Vec<_> = situation.engine.labels(situation.view_id).collect();
    if labels.len() > MOST_LABELS {
        labels.select_nth_unstable_by(MOST_LABELS, |a, b| a.range_m.total_cmp(&b.range_m));
        labels.truncate(MOST_LABELS);
    }
    labels.sort_unstable_by(|a, b| a.range_m.total_cmp(&b.range_m));

    let painter = context.layer_painter(LayerId::background());
    let mut taken = Vec::<Rect>::new();
    for label in labels {
        let name = if label.name().is_empty() { label.entity.to_string() } else { label.name().into() };
        // The text is paler than the colour of the entity's force, to be legible on the dark background.
        let [red, green, blue] = label.colour.map(|part| 110 + (u16::from(part) * 145 / 255) as u8);
        let colour = Color32::from_rgb(red, green, blue);
        let text = painter.layout_no_wrap(format!("{name} {}", length(label.range_m)), FontId::monospace(11.0), colour);
        let foot = Pos2::from(label.pixel) / context.pixels_per_point() - egui::vec2(0.0, GAP_POINTS);
        let place = Align2::CENTER_BOTTOM.anchor_size(foot, text.size());
        // Where two labels would overlap, the nearer entity keeps its label.
        if !taken.iter().any(|other| other.intersects(place)) {
            taken.push(place.expand(2.0));
            painter.rect_filled(place.expand(2.0), 3, SHADE);
            painter.galley(place.min, text, colour);
        }
    }
}
