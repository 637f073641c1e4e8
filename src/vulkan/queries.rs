//! What each pass of a command buffer cost: its time by timestamps, and its fragments by pipeline statistics.

use std::ffi::CStr;
use std::sync::Arc;
use std::time::Duration;

use ash::vk::{self, PipelineStageFlags2 as Stage};

use super::{Device, Owned};
use crate::Result;

const MAX_PASSES: usize = 64;
/// There is a timestamp before the first pass, and one after each. A pass starts when the one before it ends, so work
/// that a driver puts off until later is still counted.
const MAX_TIMESTAMPS: usize = MAX_PASSES + 1;
/// A frame that needs more counters than this, as it may with a far too small pool of pages, has no counts.
const MAX_COUNTERS: usize = 128;

/// What a pass cost the GPU.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PassTime {
    /// The pass's name, as a debugger shows it. Passes may come, go and be renamed between releases.
    pub name: &'static str,
    /// How long the pass took, by the GPU's own clock.
    pub time: Duration,
    /// How often the pass's fragment shaders ran, if the device can count that.
    pub fragments: Option<u64>,
}

/// The queries of one command buffer for the graphics queue.
///
/// A counter of fragments may not outlast the rendering scope that it begins in. Passes share scopes, and a pass may
/// open several, so a pass has a counter for each scope that it draws in.
pub(super) struct PassQueries {
    commands: vk::CommandBuffer,
    timestamps: Owned<vk::QueryPool>,
    /// The counters of fragments, or `None` if the device has no pipeline statistics.
    counters: Option<Owned<vk::QueryPool>>,
    passes: Vec<&'static CStr>,
    /// For each counter that has been used, the number of its pass.
    counted_passes: Vec<usize>,
    is_counting: bool,
    ran_out_of_counters: bool,
}

impl PassQueries {
    /// Makes the queries for a command buffer, or gives `None` if the graphics queue has no clock.
    pub fn new(device: &Arc<Device>, commands: vk::CommandBuffer) -> Result<Option<Self>> {
        if device.adapter.timestamp_bits(device.graphics.family) == 0 {
            return Ok(None);
        }
        let pool = |name: &str, count: usize, info: vk::QueryPoolCreateInfo<'_>| -> Result<Owned<vk::QueryPool>> {
            // SAFETY: the info is complete.
            Ok(device.own(unsafe { device.raw.create_query_pool(&info.query_count(count as u32), None) }?, name))
        };
        let timing = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP);
        let counting = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::PIPELINE_STATISTICS)
            .pipeline_statistics(vk::QueryPipelineStatisticFlags::FRAGMENT_SHADER_INVOCATIONS);
        let can_count = device.adapter.features.pipeline_statistics_query == vk::TRUE;
        Ok(Some(Self {
            commands,
            timestamps: pool("pass timestamps", MAX_TIMESTAMPS, timing)?,
            counters: can_count.then(|| pool("fragment counters", MAX_COUNTERS, counting)).transpose()?,
            passes: Vec::with_capacity(MAX_PASSES),
            counted_passes: Vec::with_capacity(MAX_COUNTERS),
            is_counting: false,
            ran_out_of_counters: false,
        }))
    }

    fn device(&self) -> &Device {
        &self.timestamps.device
    }

    /// Forgets the last recording. Call this at the start of the next.
    pub fn reset(&mut self) {
        let counters = self.counters.iter().map(|pool| (pool, MAX_COUNTERS));
        for (pool, count) in counters.chain([(&self.timestamps, MAX_TIMESTAMPS)]) {
            // SAFETY: the buffer is recording, outside any rendering scope.
            unsafe { self.device().raw.cmd_reset_query_pool(self.commands, **pool, 0, count as u32) };
        }
        self.passes.clear();
        self.counted_passes.clear();
        self.is_counting = false;
        self.ran_out_of_counters = false;
    }

    pub fn begin_pass(&mut self, name: &'static CStr) {
        assert!(self.passes.len() < MAX_PASSES);
        if self.passes.is_empty() {
            self.write_timestamp();
        }
        self.passes.push(name);
    }

    pub fn end_pass(&mut self) {
        self.stop_counting();
        self.write_timestamp();
    }

    fn write_timestamp(&self) {
        let query = self.passes.len() as u32;
        // SAFETY: the buffer is recording, and the query has been reset.
        unsafe {
            self.device().raw.cmd_write_timestamp2(self.commands, Stage::BOTTOM_OF_PIPE, *self.timestamps, query)
        };
    }

    /// Counts fragments for the current pass until [`PassQueries::stop_counting`]. It goes before each draw.
    pub fn start_counting(&mut self) {
        let Some(counters) = self.counters.as_ref().filter(|_| !self.is_counting) else { return };
        let counter = self.counted_passes.len();
        if counter == MAX_COUNTERS {
            self.ran_out_of_counters = true;
            return;
        }
        let flags = vk::QueryControlFlags::empty();
        // SAFETY: the buffer is recording, the query has been reset, and no other counter is active.
        unsafe { self.device().raw.cmd_begin_query(self.commands, **counters, counter as u32, flags) };
        self.counted_passes.push(self.passes.len() - 1);
        self.is_counting = true;
    }

    /// Ends any counter that is active. It goes before the end of each rendering scope.
    pub fn stop_counting(&mut self) {
        let Some(counters) = self.counters.as_ref().filter(|_| self.is_counting) else { return };
        let counter = self.counted_passes.len() - 1;
        // SAFETY: the buffer is recording, in the scope in which the counter began.
        unsafe { self.device().raw.cmd_end_query(self.commands, **counters, counter as u32) };
        self.is_counting = false;
    }

    /// Replaces `costs` with those of the last recording, which the GPU must have finished.
    pub fn read(&self, costs: &mut Vec<PassTime>) {
        costs.clear();
        if self.passes.is_empty() {
            return;
        }
        let mut ticks = [0; MAX_TIMESTAMPS];
        let Some(ticks) = results(&self.timestamps, &mut ticks[..=self.passes.len()]) else { return };
        let mut counts = [0; MAX_COUNTERS];
        let counters = self.counters.as_ref().filter(|_| !self.ran_out_of_counters);
        let counts = counters.and_then(|pool| results(pool, &mut counts[..self.counted_passes.len()]));

        let adapter = &self.device().adapter;
        let clock_bits = adapter.timestamp_bits(self.device().graphics.family);
        let tick_ns = f64::from(adapter.limits.timestamp_period);
        let mut start = ticks[0];
        for (number, (name, &end)) in self.passes.iter().zip(&ticks[1..]).enumerate() {
            let elapsed = elapsed_ticks(start, end, clock_bits);
            start = start.wrapping_add(elapsed);
            let time = Duration::from_nanos((elapsed as f64 * tick_ns) as u64);
            let own_sum = |counts: &[u64]| {
                let own = counts.iter().zip(&self.counted_passes).filter(|&(_, &pass)| pass == number);
                own.map(|(count, _)| count).sum()
            };
            costs.push(PassTime { name: name.to_str().unwrap_or_default(), time, fragments: counts.map(own_sum) });
        }
    }
}

/// Fills `values` from the first queries of a pool, or gives `None` if they are not available.
fn results<'a>(pool: &Owned<vk::QueryPool>, values: &'a mut [u64]) -> Option<&'a [u64]> {
    if !values.is_empty() {
        // SAFETY: the pool has at least this many queries, of one value each.
        unsafe { pool.device.raw.get_query_pool_results(**pool, 0, values, vk::QueryResultFlags::TYPE_64) }.ok()?;
    }
    Some(values)
}

/// The ticks between two timestamps of a clock that wraps after `valid_bits`. A clock that seems to run backward gives
/// zero.
fn elapsed_ticks(start: u64, end: u64, valid_bits: u32) -> u64 {
    let mask = u64::MAX >> (64 - valid_bits);
    let elapsed = end.wrapping_sub(start) & mask;
    if elapsed > mask / 2 { 0 } else { elapsed }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pass_is_timed_across_the_wrap_of_a_short_clock() {
        assert_eq!(elapsed_ticks((1 << 36) - 5, 7, 36), 12);
        assert_eq!(elapsed_ticks(100, 130, 64), 30);
        assert_eq!(elapsed_ticks(130, 100, 64), 0);
    }
}
