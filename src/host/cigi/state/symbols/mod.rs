//! CIGI symbols: the 2D text and shapes that a host draws on surfaces laid over its views.

mod figure;

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{Affine2, Vec2};

pub(crate) use self::figure::{Circle, Figure, Primitive, Stroke};
use crate::scene::{Pen, Sketch};

const MAX_SURFACES: usize = 256;
const MAX_SYMBOLS: usize = 4096;
/// The deepest nesting of symbols. A symbol with more ancestors, or in a cycle of parents, is not shown.
const MAX_ANCESTORS: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum SymbolPacket {
    /// Defines the symbol surface with this id, or destroys it if `None`.
    Surface(u16, Option<Surface>),
    Define(u16, Arc<Figure>),
    Clone {
        id: u16,
        source: u16,
    },
    Control {
        id: u16,
        switches: SymbolFlags,
        attributes: Vec<Attribute>,
    },
    Destroy(u16),
    /// A packet that asks for something that is not drawn, with a description for the warning.
    Unsupported(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Surface {
    pub view: u16,
    /// The surface's bottom left and top right corners, as fractions of the view from its bottom left.
    pub corners: [Vec2; 2],
    /// The UV coordinates at the surface's bottom left and top right corners.
    pub uv: [Vec2; 2],
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SymbolFlags {
    pub is_visible: bool,
    pub is_attached: bool,
    pub restarts_flash: bool,
    pub inherits_colour: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Attribute {
    Surface(u16),
    Parent(u16),
    Layer(u8),
    FlashPercent(u8),
    FlashPeriod(f32),
    /// One coordinate of the symbol's position, after its axis: 0 for U or 1 for V.
    Position(usize, f32),
    Scale(usize, f32),
    Rotation(f32),
    Colour([u8; 4]),
}

#[derive(Clone, Debug)]
struct Symbol {
    figure: Arc<Figure>,
    switches: SymbolFlags,
    surface: u16,
    parent: u16,
    layer: u8,
    flash_percent: u8,
    flash_period_s: f32,
    flash_start_s: f64,
    position: Vec2,
    scale: Vec2,
    rotation_deg: f32,
    colour: [u8; 4],
}

impl Symbol {
    /// Creates a symbol, which is hidden until a Symbol Control shows it.
    fn new(figure: Arc<Figure>, now_s: f64) -> Self {
        Self {
            figure,
            switches: SymbolFlags::default(),
            surface: 0,
            parent: 0,
            layer: 0,
            flash_percent: 100,
            flash_period_s: 0.0,
            flash_start_s: now_s,
            position: Vec2::ZERO,
            scale: Vec2::ONE,
            rotation_deg: 0.0,
            colour: [u8::MAX; 4],
        }
    }

    fn set(&mut self, attribute: Attribute) {
        match attribute {
            Attribute::Surface(surface) => self.surface = surface,
            Attribute::Parent(parent) => self.parent = parent,
            Attribute::Layer(layer) => self.layer = layer,
            Attribute::FlashPercent(percent) => self.flash_percent = percent,
            Attribute::FlashPeriod(period_s) => self.flash_period_s = period_s,
            Attribute::Position(axis, along) => self.position[axis] = along,
            Attribute::Scale(axis, scale) => self.scale[axis] = scale,
            Attribute::Rotation(rotation_deg) => self.rotation_deg = rotation_deg,
            Attribute::Colour(colour) => self.colour = colour,
        }
    }

    fn shows(&self, now_s: f64) -> bool {
        let phase = ((now_s - self.flash_start_s) / f64::from(self.flash_period_s)).rem_euclid(1.0);
        self.switches.is_visible && (self.flash_period_s <= 0.0 || 100.0 * phase < self.flash_percent.into())
    }
}

#[derive(Debug, Default)]
pub(crate) struct Symbols {
    surfaces: BTreeMap<u16, Surface>,
    symbols: BTreeMap<u16, Symbol>,
}

impl Symbols {
    /// Applies a symbol packet. The error describes a packet that had no effect.
    pub fn apply(&mut self, packet: SymbolPacket, now_s: f64) -> Result<(), &'static str> {
        match packet {
            SymbolPacket::Surface(id, Some(_))
                if self.surfaces.len() == MAX_SURFACES && !self.surfaces.contains_key(&id) =>
            {
                return Err("a symbol surface beyond the limit of 256");
            }
            SymbolPacket::Surface(id, Some(surface)) => _ = self.surfaces.insert(id, surface),
            SymbolPacket::Surface(id, None) => {
                self.surfaces.remove(&id);
                self.destroy(self.find(|symbol| !symbol.switches.is_attached && symbol.surface == id).collect());
            }
            SymbolPacket::Define(id, figure) => self.define(id, figure, now_s)?,
            SymbolPacket::Clone { id, source } => {
                let source = self.symbols.get(&source).ok_or("a clone of a symbol that is not defined")?;
                self.define(id, source.figure.clone(), now_s)?;
            }
            SymbolPacket::Control { id, switches, attributes } => {
                let symbol = self.symbols.get_mut(&id).ok_or("the control of a symbol that is not defined")?;
                symbol.switches = switches;
                symbol.flash_start_s = if switches.restarts_flash { now_s } else { symbol.flash_start_s };
                attributes.into_iter().for_each(|attribute| symbol.set(attribute));
            }
            SymbolPacket::Destroy(id) => self.destroy(vec![id]),
            SymbolPacket::Unsupported(kind) => return Err(kind),
        }
        Ok(())
    }

    /// Creates a symbol or replaces its figure. An existing symbol keeps its position and its other attributes.
    fn define(&mut self, id: u16, figure: Arc<Figure>, now_s: f64) -> Result<(), &'static str> {
        if self.symbols.len() == MAX_SYMBOLS && !self.symbols.contains_key(&id) {
            return Err("a symbol beyond the limit of 4,096");
        }
        self.symbols.entry(id).or_insert_with(|| Symbol::new(figure.clone(), now_s)).figure = figure.clone();
        Ok(())
    }

    /// Destroys the listed symbols and all their descendants.
    fn destroy(&mut self, mut doomed: Vec<u16>) {
        while let Some(id) = doomed.pop() {
            if self.symbols.remove(&id).is_some() {
                doomed.extend(self.find(|symbol| symbol.switches.is_attached && symbol.parent == id));
            }
        }
    }

    fn find(&self, is_wanted: impl Fn(&Symbol) -> bool) -> impl Iterator<Item = u16> {
        self.symbols.iter().filter(move |(_, symbol)| is_wanted(symbol)).map(|(&id, _)| id)
    }

    /// Iterates over a symbol and then its ancestors, nearest first.
    fn lineage(&self, id: u16) -> impl Iterator<Item = (u16, &Symbol)> + Clone {
        let find = |id: u16| Some((id, self.symbols.get(&id)?));
        let parent = move |&(_, symbol): &(u16, &Symbol)| find(symbol.parent).filter(|_| symbol.switches.is_attached);
        std::iter::successors(find(id), parent).take(MAX_ANCESTORS + 1)
    }

    pub fn draw(&self, view: u16, size_px: [u32; 2], now_s: f64, sketch: &mut Sketch) {
        let shown = |(&id, symbol)| Some((self.pen(id, view, size_px, now_s)?, symbol));
        let mut shown: Vec<((u16, Pen), &Symbol)> = self.symbols.iter().filter_map(shown).collect();
        shown.sort_by_key(|((surface, _), symbol)| (*surface, symbol.layer));
        for ((_, pen), symbol) in &shown {
            if !sketch.is_full() {
                symbol.figure.draw(pen, sketch);
            }
        }
    }

    /// The id of a symbol's surface, and the pen to draw the symbol with. `None` if it is not visible in this view now.
    fn pen(&self, id: u16, view: u16, size_px: [u32; 2], now_s: f64) -> Option<(u16, Pen)> {
        let lineage = self.lineage(id).map(|(_, symbol)| symbol);
        let top = lineage.clone().last().filter(|top| !top.switches.is_attached)?;
        let surface = self.surfaces.get(&top.surface).filter(|surface| surface.view == view)?;
        let to_surface = lineage.clone().try_fold(Affine2::IDENTITY, |below, symbol| {
            let own =
                Affine2::from_scale_angle_translation(symbol.scale, symbol.rotation_deg.to_radians(), symbol.position);
            symbol.shows(now_s).then(|| own * below)
        })?;
        let [from, to] = surface
            .corners
            .map(|corner| Vec2::new(corner.x, 1.0 - corner.y) * Vec2::from(size_px.map(|side| side as f32)));
        let scale = (to - from) / (surface.uv[1] - surface.uv[0]);
        let to_pixels = Affine2::from_scale_angle_translation(scale, 0.0, from - scale * surface.uv[0]) * to_surface;
        let colour = lineage.clone().find(|symbol| !symbol.switches.inherits_colour).unwrap_or(top).colour;
        to_pixels.is_finite().then_some((top.surface, Pen { to_pixels, clip_px: [from.min(to), from.max(to)], colour }))
    }
}
