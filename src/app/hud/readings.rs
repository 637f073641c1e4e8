//! The HUD's panel of readings: the eye's position, the frame's statistics, and a graph of recent frame times.

use std::collections::VecDeque;
use std::time::Instant;

use egui::{Color32, RichText, Sense, Shape, Stroke, Ui, pos2, vec2};

use super::{DIM, HudInputs, length, table};
use crate::app::pace::STEPS_PER_S;
use crate::app::stats::{FrameReport, milliseconds};
use crate::{Method, Pose, Surface};

const HISTORY: usize = 120;
/// The times under the graph are averaged over this many frames, so that they are steady enough to read.
const STEADY_FRAMES: usize = 20;
const GRAPH_POINTS: [f32; 2] = [252.0, 48.0];
const TRACES: [(&str, Color32); 3] = [
    ("frame", Color32::from_gray(235)),
    ("CPU", Color32::from_rgb(120, 220, 130)),
    ("GPU", Color32::from_rgb(255, 180, 80)),
];

#[derive(Default)]
pub(super) struct Readings {
    last: FrameReport,
    last_ended: Option<Instant>,
    /// Recent frames' times, newest first. Each frame has one value for each of `TRACES`.
    times_ms: VecDeque<[f32; 3]>,
}

impl Readings {
    pub fn observe(&mut self, frame: &FrameReport) {
        self.last = *frame;
        if let Some(before) = self.last_ended.replace(Instant::now()) {
            self.times_ms.truncate(HISTORY - 1);
            let times_ms = [milliseconds(before.elapsed()), frame.cpu_ms, frame.gpu_ms.unwrap_or(0.0)];
            self.times_ms.push_front(times_ms.map(|ms| ms as f32));
        }
    }

    pub fn show(&self, ui: &mut Ui, &HudInputs { engine, view, level_speed_m_per_s, .. }: &HudInputs<'_>) {
        let Pose { position, look } = view.camera.pose;
        let ground = engine.ground();
        let last = &self.last;
        let place = match ground.database().surface() {
            Surface::Flat => format!("{:.0} m E, {:.0} m N", position.east, position.north),
            _ => format!("{} {}", degrees(position.north, ['N', 'S']), degrees(position.east, ['E', 'W'])),
        };
        let above = ground.height_now(position).map(|ground| length(position.height_m - ground.height_m));
        let detail = match view.detail.method {
            _ if view.frozen.is_some() => format!("{}, frozen", view.detail.method),
            Method::Full => Method::Full.to_string(),
            method => format!("{method}, {:.2} px", view.detail.tolerance_px),
        };
        let rows = [
            ("position", place),
            ("altitude", length(position.height_m)),
            ("over ground", above.unwrap_or_else(|| "off the terrain".into())),
            ("heading", format!("{:03.0}°, pitch {:+.0}°", look.heading_deg.round().rem_euclid(360.0), look.pitch_deg)),
            ("speed", format!("{level_speed_m_per_s:.0} m/s, {:.0} kt", level_speed_m_per_s * 3600.0 / 1852.0)),
            ("detail", detail),
            ("triangles", format!("{} in {} blocks", last.triangles, last.blocks)),
            ("pages", format!("{}{}", last.pages_needed, if last.settled { "" } else { ", loading" })),
        ];
        table(ui, &rows);
        ui.add_space(4.0);
        self.graph(ui);
        ui.label(RichText::new("H lists the keys").color(DIM));
    }

    fn graph(&self, ui: &mut Ui) {
        let budget_ms = 1000.0 / STEPS_PER_S as f32;
        let top_ms = self.times_ms.iter().flatten().fold(2.0 * budget_ms, |most, &ms| most.max(ms));
        let (response, painter) = ui.allocate_painter(vec2(GRAPH_POINTS[0], GRAPH_POINTS[1]), Sense::empty());
        let area = response.rect;
        let recent = self.times_ms.iter().take(STEADY_FRAMES);
        let height = |ms: f32| area.bottom() - area.height() * ms / top_ms;
        painter.rect_filled(area, 0, Color32::from_black_alpha(140));
        painter.hline(area.x_range(), height(budget_ms), Stroke::new(1.0, Color32::from_gray(110)));
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 8.0;
            for (trace, (name, colour)) in TRACES.into_iter().enumerate() {
                let point = |(age, times_ms): (usize, &[f32; 3])| {
                    pos2(area.right() - area.width() * age as f32 / HISTORY as f32, height(times_ms[trace]))
                };
                painter
                    .add(Shape::line(self.times_ms.iter().enumerate().map(point).collect(), Stroke::new(1.0, colour)));
                let mean_ms = recent.clone().map(|times_ms| times_ms[trace]).sum::<f32>() / recent.len().max(1) as f32;
                ui.label(RichText::new(format!("{name} {mean_ms:4.1}")).color(colour));
            }
            ui.label(RichText::new("ms").color(DIM));
        });
    }
}

fn degrees(angle_deg: f64, [positive, negative]: [char; 2]) -> String {
    let angle_deg = (angle_deg + 180.0).rem_euclid(360.0) - 180.0;
    format!("{:.5}°{}", angle_deg.abs(), if angle_deg < 0.0 { negative } else { positive })
}
