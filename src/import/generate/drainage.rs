//! Flow routing: the path by which rain runs from each node of a height field down to the sea.

use std::{cmp::Reverse, collections::BinaryHeap, collections::VecDeque};

use glam::IVec2;
use rayon::prelude::*;

use super::field::Field;
use crate::import::noise::Noise;

pub(super) const NEIGHBOURS: [IVec2; 8] = [
    IVec2::new(1, 0),
    IVec2::new(0, 1),
    IVec2::new(-1, 0),
    IVec2::new(0, -1),
    IVec2::new(1, 1),
    IVec2::new(-1, 1),
    IVec2::new(-1, -1),
    IVec2::new(1, -1),
];

pub(super) struct Drainage {
    /// For each node, the index of the neighbour that it drains to. A node in the sea or in a pit drains to itself.
    pub receivers: Vec<u32>,
    /// The index of every node that drains to another, each before its receiver.
    pub downstream: Vec<u32>,
    /// The flow accumulation: how many nodes drain through each node, itself included.
    pub catchments: Field,
}

impl Drainage {
    /// Routes each node to a lower neighbour. The slopes are weighted at random, since always taking the steepest would
    /// line the valleys up with the grid.
    pub fn new(heights_m: &Field, chance: Noise) -> Self {
        let receiver = |index: usize| {
            let node = heights_m.node(index);
            let height_m = heights_m.values[index];
            let mut best = (0.0, index);
            let luck = chance.hash(node);
            for (number, &step) in NEIGHBOURS.iter().enumerate().filter(|_| height_m > 0.0) {
                let neighbour = heights_m.index(node + step);
                let weight = (6 + (luck >> (4 * number) & 15)) as f32 * if number < 4 { 1.0 } else { 0.71 };
                let appeal = (height_m - heights_m.values[neighbour].max(0.0)) * weight;
                if appeal > best.0 {
                    best = (appeal, neighbour);
                }
            }
            best.1 as u32
        };
        let receivers: Vec<u32> = (0..heights_m.values.len()).into_par_iter().map(receiver).collect();

        // A topological sort, which counts the inflows that each node still waits for. A node that is its own receiver
        // never reaches zero, and so is left out.
        let mut waiting = vec![0u8; receivers.len()];
        for &receiver in receivers.iter() {
            waiting[receiver as usize] += 1;
        }
        let mut catchments = Field { side: heights_m.side, values: vec![1.0; receivers.len()] };
        let mut downstream = Vec::with_capacity(receivers.len());
        for mut index in 0..receivers.len() {
            while waiting[index] == 0 {
                let receiver = receivers[index] as usize;
                downstream.push(index as u32);
                catchments.values[receiver] += catchments.values[index];
                waiting[index] = u8::MAX;
                waiting[receiver] -= 1;
                index = receiver;
            }
        }
        Self { receivers, downstream, catchments }
    }

    /// The index of each draining node with that of its receiver, in order from the sea upward.
    pub fn upstream(&self) -> impl Iterator<Item = (usize, usize)> {
        self.downstream.iter().rev().map(|&index| (index as usize, self.receivers[index as usize] as usize))
    }
}

/// Fills every hollow to its rim, with the least tilt that still drains (Barnes, Lehman and Mulla's priority flood).
pub(super) fn fill_hollows(heights_m: &mut Field) {
    let mut is_reached: Vec<bool> = heights_m.values.iter().map(|&height_m| height_m <= 0.0).collect();
    let is_shore = |&index: &usize| {
        is_reached[index] && NEIGHBOURS.iter().any(|&step| heights_m.at(heights_m.node(index) + step) > 0.0)
    };
    let mut draining: VecDeque<usize> = (0..is_reached.len()).into_par_iter().filter(is_shore).collect();
    // The bits of positive floats sort as the floats do.
    let mut rim = BinaryHeap::<Reverse<u64>>::new();
    while let Some(index) = draining.pop_front().or_else(|| rim.pop().map(|Reverse(key)| key as u32 as usize)) {
        let node = heights_m.node(index);
        let level_m = heights_m.values[index].max(0.0).next_up();
        for step in NEIGHBOURS {
            let neighbour = heights_m.index(node + step);
            if std::mem::replace(&mut is_reached[neighbour], true) {
                continue;
            }
            let height_m = &mut heights_m.values[neighbour];
            if *height_m <= level_m {
                *height_m = level_m;
                draining.push_back(neighbour);
            } else {
                rim.push(Reverse(u64::from(height_m.to_bits()) << 32 | neighbour as u64));
            }
        }
    }
}
