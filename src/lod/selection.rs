//! What a selection of blocks was made for, and so how long it holds.

use super::block_pass::BlockPass;
use super::early::{SELECTION_SCALE_SLACK, is_within_factor};
use super::{Detail, Metric};
use crate::geo::{CameraMargin, CameraSnapshot};
use crate::terrain::{Residency, ResidencyCounters};

pub(super) struct Selection {
    pub vantage: CameraSnapshot,
    pub detail: Detail,
    pub metric: Metric,
    pub changes: ResidencyCounters,
    /// Whether the selected blocks' vertices are activated early, by testing them from reference eyes.
    pub is_early: bool,
    /// The camera margin within which the selection holds. `None` if it holds only for the same camera and detail.
    pub slack: Option<CameraMargin>,
}

impl Selection {
    pub fn serves(&self, vantage: &CameraSnapshot, detail: &Detail, metric: &Metric) -> bool {
        let Some(slack) = self.slack else { return self.vantage == *vantage && self.detail == *detail };
        let has_scale = is_within_factor(self.metric.per_radian, metric.per_radian, SELECTION_SCALE_SLACK)
            && is_within_factor(self.metric.vertical, metric.vertical, SELECTION_SCALE_SLACK);
        let is_alike = Detail { tolerance_px: detail.tolerance_px, ..self.detail } == *detail;
        has_scale && is_alike && vantage.is_within(slack, &self.vantage)
    }

    /// Whether the selection survives the residency's changes since the last call: no crater was dug, no selected block
    /// was evicted, and no block was admitted while some were missing.
    pub fn survives(&mut self, residency: &Residency, blocks: &BlockPass) -> bool {
        let now = residency.changes();
        let then = std::mem::replace(&mut self.changes, now);
        let mut chosen = blocks.selected.iter().zip(&blocks.serials);
        now.digs == then.digs
            && (now.admissions == then.admissions || blocks.missing.is_empty())
            && (now.evictions == then.evictions || chosen.all(|(block, &serial)| residency.holds(block.slot(), serial)))
    }
}
