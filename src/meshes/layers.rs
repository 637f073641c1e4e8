//! All of a ground's tilesets and files of placed models, as they were last read.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::covering::Cover;
use super::footprint::Footprint;
use super::placed::Placed;
use super::rays::RayCache;
use super::tile::Tile;
use crate::Result;
use crate::database::Grid;
use crate::terrain::{MeshHit, Obstacle};

/// One tileset, or one file of placed models.
#[derive(Clone)]
pub(crate) struct Layer {
    pub(super) root: Arc<Tile>,
    pub(super) tolerance_px: Option<f64>,
    /// `None` unless the layer is a survey.
    pub footprint: Option<Arc<Footprint>>,
    pub(super) placed: Option<Arc<Placed>>,
}

#[derive(Clone)]
pub(crate) struct Layers {
    /// The tilesets, and then the files of placed models, each in the order of their options.
    pub each: Vec<Layer>,
    pub(super) grid: Grid,
    pub(super) rays: Arc<RayCache>,
}

impl Layers {
    pub(super) fn first_hit(&self, [from, to]: [DVec3; 2]) -> Result<Option<MeshHit>> {
        let ray = [from, to - from];
        let mut share = 1.0;
        let mut first = None;
        for layer in &self.each {
            if let Some(normal) = self.rays.meet(&layer.root, ray, &mut share)? {
                let obstacle = if layer.placed.is_some() { Obstacle::Model } else { Obstacle::Tileset };
                first = Some(MeshHit { share, normal, obstacle });
            }
        }
        Ok(first)
    }

    pub fn footprints(&self) -> impl Iterator<Item = &Arc<Footprint>> {
        self.each.iter().filter_map(|layer| layer.footprint.as_ref())
    }

    pub(super) fn footprint_at(&self, point: DVec2) -> Option<&Arc<Footprint>> {
        self.footprints().find(|footprint| footprint.covers(&self.grid, point))
    }

    fn placed(&self) -> impl Iterator<Item = &Arc<Placed>> {
        self.each.iter().filter_map(|layer| layer.placed.as_ref())
    }
}

impl Cover for Layers {
    fn covers(&self, point: DVec2, below_m: Option<f64>) -> bool {
        self.is_surveyed(point) || self.placed().any(|placed| placed.covers(point, below_m))
    }

    fn is_surveyed(&self, point: DVec2) -> bool {
        self.footprint_at(point).is_some()
    }

    fn may_cover(&self, [low, high]: [DVec2; 2]) -> bool {
        let overlaps = |footprint: &Arc<Footprint>| {
            let apart = self.grid.offset(footprint.centre, low.midpoint(high)).abs();
            apart.cmple((footprint.size + high - low) / 2.0).all()
        };
        self.footprints().any(overlaps) || self.placed().any(|placed| placed.may_cover([low, high]))
    }
}
