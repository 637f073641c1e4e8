//! What is written over the picture: readings, entity labels, the list of keys, and brief notices. Laid out by egui.

mod keys;
mod labels;
mod readings;
mod tessellation;

use std::time::{Duration, Instant};

use egui::{Align2, Color32, Context, FontId, Pos2, Rect, RichText, Ui, Vec2};
use tracing::info_span;

use self::keys::KEYS;
use self::readings::Readings;
use self::tessellation::{Font, add_shapes};
use super::stats::FrameReport;
use crate::text::printable;
use crate::{Engine, Overlay, Result, View, ViewId};

const NOTICE_TIME: Duration = Duration::from_secs(3);
/// The room that the HUD's layout needs. In a smaller picture the HUD is scaled down.
const LEAST_SIZE_POINTS: Vec2 = Vec2::new(760.0, 480.0);
const MARGIN_POINTS: f32 = 10.0;
const CREDITS_POINTS: f32 = 300.0;
const BRIGHT: Color32 = Color32::from_gray(245);
const DIM: Color32 = Color32::from_rgb(165, 180, 195);
const SHADE: Color32 = Color32::from_black_alpha(240);

/// The state of the flight that the HUD displays.
pub(super) struct HudInputs<'a> {
    pub engine: &'a Engine,
    pub view_id: ViewId,
    /// The view as this frame will draw it.
    pub view: &'a View,
    pub level_speed_m_per_s: f64,
}

pub(super) struct Hud {
    pub shows_readings: bool,
    pub shows_labels: bool,
    pub shows_keys: bool,
    /// The display's scale factor, in pixels per egui point.
    pub scale: f32,
    notice: Option<(String, Instant)>,
    readings: Readings,
    context: Context,
    font: Font,
    /// The font texture's changes from `warm_up`, kept until there is an overlay to apply them to.
    early_textures: egui::TexturesDelta,
}

impl Hud {
    pub fn new(shown: bool) -> Self {
        let context = Context::default();
        context.all_styles_mut(|style| {
            style.override_font_id = Some(FontId::monospace(12.0));
            style.wrap_mode = Some(egui::TextWrapMode::Extend);
            style.spacing.item_spacing = Vec2::new(12.0, 2.0);
            style.spacing.interact_size = Vec2::ZERO;
        });
        Self {
            shows_readings: shown,
            shows_labels: shown,
            shows_keys: false,
            scale: 1.0,
            notice: None,
            readings: Readings::default(),
            context,
            font: Font::default(),
            early_textures: Default::default(),
        }
    }

    /// Loads the fonts now, so that the frame that first shows them does not.
    pub fn warm_up(&mut self) {
        self.early_textures = self.context.run(egui::RawInput::default(), |_| ()).textures_delta;
    }

    /// Logs a notice. If the readings are shown, the notice also appears over the picture for a few seconds.
    pub fn announce(&mut self, text: String) {
        log::info!("{text}");
        self.notice = self.shows_readings.then(|| (text, Instant::now()));
    }

    pub fn observe(&mut self, frame: &FrameReport) {
        self.readings.observe(frame);
    }

    /// Lays the HUD out into `overlay`, which is created if need be. If nothing is shown, this only clears the overlay.
    pub fn paint(&mut self, situation: &HudInputs<'_>, overlay: &mut Option<Overlay>) -> Result<()> {
        self.notice.take_if(|(_, since)| since.elapsed() > NOTICE_TIME);
        if let Some(overlay) = overlay {
            overlay.vertices.clear();
            overlay.indices.clear();
        }
        if !(self.shows_readings || self.shows_labels || self.shows_keys) {
            return Ok(());
        }
        let _span = info_span!("lay out the overlay").entered();
        let size_px = Vec2::from(situation.view.camera.lens.size_px().map(|side| side as f32));
        // The scale changes in eighths, because egui rebuilds its font atlas for each new scale.
        let scale = ((size_px / LEAST_SIZE_POINTS).min_elem() * 8.0).floor().max(6.0) / 8.0;
        let scale = scale.min(self.scale);
        let screen = Rect::from_min_size(Pos2::ZERO, size_px / scale);
        let mut input = egui::RawInput { screen_rect: Some(screen), ..Default::default() };
        input.viewports.entry(input.viewport_id).or_default().native_pixels_per_point = Some(scale);
        let output = self.context.run(input, |context| self.lay_out(context, situation));
        let overlay = overlay.get_or_insert_default();
        overlay.size = screen.size().into();
        for (_, change) in std::mem::take(&mut self.early_textures).set.iter().chain(&output.textures_delta.set) {
            self.font.change(change, overlay)?;
        }
        add_shapes(self.context.tessellate(output.shapes, output.pixels_per_point), overlay);
        Ok(())
    }

    fn lay_out(&self, context: &Context, situation: &HudInputs<'_>) {
        if self.shows_labels {
            labels::paint(context, situation);
        }
        if self.shows_readings {
            panel(context, "readings", Align2::LEFT_TOP, |ui| self.readings.show(ui, situation));
        }
        let credits = situation.engine.ground().credits();
        if self.shows_readings && !credits.is_empty() {
            panel(context, "credits", Align2::RIGHT_BOTTOM, |ui| {
                ui.set_max_width(CREDITS_POINTS);
                ui.add(egui::Label::new(RichText::new(printable(credits.join("; "))).size(10.0).color(DIM)).wrap());
            });
        }
        if self.shows_keys {
            panel(context, "keys", Align2::RIGHT_TOP, |ui| table(ui, KEYS));
        }
        if let Some((text, _)) = self.notice.as_ref().filter(|_| self.shows_readings) {
            panel(context, text, Align2::CENTER_BOTTOM, |ui| drop(ui.label(RichText::new(text).color(BRIGHT))));
        }
    }
}

fn panel(context: &Context, name: &str, corner: Align2, fill: impl FnOnce(&mut Ui)) {
    let area = egui::Area::new(egui::Id::new(name)).anchor(corner, -corner.to_sign() * MARGIN_POINTS).fade_in(false);
    area.show(context, |ui| egui::Frame::new().fill(SHADE).corner_radius(5).inner_margin(8).show(ui, fill));
}

fn table(ui: &mut Ui, rows: &[(&str, impl AsRef<str>)]) {
    egui::Grid::new("table").show(ui, |ui| {
        for (name, value) in rows {
            ui.label(RichText::new(*name).color(DIM));
            ui.label(RichText::new(value.as_ref()).color(BRIGHT));
            ui.end_row();
        }
    });
}

/// Formats a length in metres or kilometres, with few enough digits to be read while it changes.
fn length(metres: f64) -> String {
    match metres.abs() {
        ..100.0 => format!("{metres:.1} m"),
        ..10_000.0 => format!("{metres:.0} m"),
        _ => format!("{:.1} km", metres / 1e3),
    }
}
