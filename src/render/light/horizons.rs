//! The terrain's shadows, as horizon maps (Max, 1988) for the sun's bearing: one for each window of heights.
//!
//! They come from the posts and not from the mesh, so they need no depth bias and do not change with the tolerance.
//! A map is drawn again only when its window or the sun has moved a step.

use ash::vk::{self, BufferUsageFlags, Format, ImageUsageFlags as Usage};
use glam::DVec3;

use super::air::{draw_table, table_pipeline};
use super::{Conditions, sampled_image};
use crate::Result;
use crate::database::Database;
use crate::lod::FRAMES_IN_FLIGHT;
use crate::render::Gpu;
use crate::terrain::{MAX_WINDOWS, WINDOW_HEIGHTS, WINDOW_POSTS, Window, Windows};
use crate::vulkan::{Access, Buffer, Commands, Image, ImageDesc, Layout, Memory};

const FORMAT: Format = Format::R16G16B16A16_SFLOAT;
const HEIGHTS: usize = WINDOW_HEIGHTS[0] * WINDOW_HEIGHTS[1];

pub(super) struct Horizons {
    windows: Windows,
    /// A layer for each window.
    heights: Image,
    /// A square for each window, from the top down.
    maps: Image,
    staging: Vec<Buffer>,
    pipeline: vk::Pipeline,
    /// The sun that each map was drawn for, if it matches its window.
    drawn_for: [Option<DVec3>; MAX_WINDOWS],
    /// Where the search for a map with an old sun starts, so that each gets its turn.
    turn: usize,
    /// The windows that this frame uploads, and the maps that it draws.
    uploads: Vec<u32>,
    redraws: Vec<u32>,
    lagging: bool,
}

impl Horizons {
    pub fn new(gpu: &Gpu, database: &Database) -> Result<Self> {
        let (count, side) = (Windows::count(database.grid()) as u32, WINDOW_POSTS as u32);
        let heights = ImageDesc {
            name: "heights around the eye",
            size: WINDOW_HEIGHTS.map(|side| side as u32),
            layers: Some(count),
            format: Format::R32_SFLOAT,
            samples: 1,
            usage: Usage::TRANSFER_DST,
        };
        let (name, size, usage) = ("horizon maps", [side, count * side], Usage::COLOR_ATTACHMENT);
        let staging = |_| {
            let bytes = HEIGHTS * size_of::<f32>();
            Buffer::new(&gpu.device, "height staging", bytes, BufferUsageFlags::TRANSFER_SRC, Memory::Staging)
        };
        Ok(Self {
            windows: Windows::new(database)?,
            heights: sampled_image(gpu, heights)?,
            maps: sampled_image(gpu, ImageDesc { name, size, layers: None, format: FORMAT, samples: 1, usage })?,
            staging: (0..FRAMES_IN_FLIGHT).map(staging).collect::<Result<_>>()?,
            pipeline: vk::Pipeline::null(),
            drawn_for: [None; _],
            turn: 0,
            uploads: Vec::with_capacity(MAX_WINDOWS),
            redraws: Vec::with_capacity(MAX_WINDOWS),
            lagging: false,
        })
    }

    pub fn images(&self) -> [&Image; 2] {
        [&self.heights, &self.maps]
    }

    pub fn windows(&self) -> &[Window] {
        self.windows.in_use()
    }

    pub fn has_heights(&self) -> bool {
        !self.windows().is_empty()
    }

    pub fn is_complete(&self) -> bool {
        self.windows.is_complete() && !self.lagging
    }

    /// The apron is shaped from the widest window, so it wants that one even without shadows.
    pub fn follow(&mut self, Conditions { eye, effects, .. }: &Conditions, wait: bool) {
        self.windows.follow(*eye, if effects.shadows { MAX_WINDOWS } else { effects.apron.into() }, wait);
    }

    pub fn choose_pipeline(&mut self, gpu: &mut Gpu, layout: &Layout) -> Result<()> {
        let chosen = gpu.pipelines.get(layout, &table_pipeline("horizons", "horizon.frag", FORMAT))?;
        if std::mem::replace(&mut self.pipeline, chosen) != chosen {
            self.drawn_for = [None; _];
        }
        Ok(())
    }

    /// Stages the windows that have arrived, and chooses the maps to draw: theirs, or else one whose sun is old. A frame
    /// that is to `settle` draws them all.
    pub fn stage(&mut self, slot: usize, conditions: &Conditions, settle: bool) -> Result<()> {
        let (windows, staging) = (self.windows.in_use_mut(), &mut self.staging[slot]);
        let fresh = windows.iter().filter(|window| window.fresh_heights_m.is_some()).count();
        staging.reserve(fresh * HEIGHTS * size_of::<f32>())?;
        self.uploads.clear();
        for (number, window) in windows.iter_mut().enumerate() {
            if let Some(heights_m) = window.fresh_heights_m.take() {
                staging.mapped()[self.uploads.len() * HEIGHTS..][..HEIGHTS].copy_from_slice(&heights_m);
                self.uploads.push(number as u32);
                self.drawn_for[number] = None;
            }
        }

        let (count, sun) = (if conditions.effects.shadows { windows.len() } else { 0 }, Some(conditions.stepped_sun));
        self.redraws.clear();
        self.redraws.extend((0..count as u32).filter(|&number| self.drawn_for[number as usize].is_none()));
        for number in (self.turn..self.turn + count).map(|number| number % count) {
            let is_old = self.drawn_for[number].is_some() && self.drawn_for[number] != sun;
            if is_old && (settle || self.redraws.is_empty()) {
                self.redraws.push(number as u32);
                self.turn = number + 1;
            }
        }
        self.redraws.iter().for_each(|&number| self.drawn_for[number as usize] = sun);
        self.lagging = self.drawn_for[..count].iter().any(|&drawn_for| drawn_for != sun);
        Ok(())
    }

    pub fn record(&self, commands: &mut Commands, layout: &Layout, slot: usize) {
        if self.uploads.is_empty() && self.redraws.is_empty() {
            return;
        }
        commands.pass(c"terrain shadows", |commands| {
            for (place, &layer) in self.uploads.iter().enumerate() {
                commands.transition_layer(&self.heights, layer, Access::SHAPING.discarded(), Access::COPY_TO);
                commands.copy_to_layer(&self.staging[slot], place * HEIGHTS * size_of::<f32>(), &self.heights, layer);
                commands.transition_layer(&self.heights, layer, Access::COPY_TO, Access::SHAPING);
            }
            draw_table(commands, &self.maps, self.pipeline, |commands| {
                let extent = vk::Extent2D { width: WINDOW_POSTS as u32, height: WINDOW_POSTS as u32 };
                for number in &self.redraws {
                    let offset = vk::Offset2D { x: 0, y: (number * extent.height) as i32 };
                    commands.scissor(vk::Rect2D { offset, extent });
                    commands.push_constants(layout, number);
                    commands.draw_everywhere();
                }
            });
        });
    }
}
