//! A union-find forest that joins the fragments of each void. It is on disk, since a speckled raster has nearly as many
//! fragments as posts.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use bytemuck::{Pod, Zeroable};

use super::fragment::VoidFragment;
use crate::Result;
use crate::database::write::WorkFile;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct UnionFindNode {
    /// The number of the parent node. A root is its own parent.
    parent: u64,
    /// The number of nodes in the tree, and all their fragments merged. Both are valid only in a root.
    size: u64,
    fragment: VoidFragment,
}

pub(super) struct VoidUnionFind {
    file: WorkFile,
    count: AtomicU64,
}

impl VoidUnionFind {
    pub fn new(file: WorkFile) -> Self {
        Self { file, count: AtomicU64::new(0) }
    }

    /// Adds each fragment as a tree of its own, and returns the fragments' numbers.
    pub fn plant(&self, fragments: &[VoidFragment]) -> Result<Range<u64>> {
        let first = self.count.fetch_add(fragments.len() as u64, Ordering::Relaxed);
        let nodes: Vec<UnionFindNode> = fragments
            .iter()
            .zip(first..)
            .map(|(&fragment, parent)| UnionFindNode { parent, size: 1, fragment })
            .collect();
        self.write(first, &nodes)?;
        Ok(first..first + fragments.len() as u64)
    }

    /// Joins the trees of two fragments. The smaller goes under the larger, which keeps every tree shallow.
    pub fn join(&mut self, first: u64, second: u64) -> Result<()> {
        let mut roots = [self.root(first)?, self.root(second)?];
        roots.sort_by_key(|root| root.size);
        let [small, large] = roots;
        if small.parent == large.parent {
            return Ok(());
        }
        let joined =
            UnionFindNode { size: small.size + large.size, fragment: small.fragment.joined(large.fragment), ..large };
        self.write(small.parent, &[joined])?;
        self.write(large.parent, &[joined])
    }

    /// Returns the whole void that each of the fragments is part of.
    pub fn wholes(&self, numbers: Range<u64>) -> Result<Vec<VoidFragment>> {
        let mut nodes = vec![UnionFindNode::zeroed(); (numbers.end - numbers.start) as usize];
        self.read(numbers.start, &mut nodes)?;
        let whole = |(node, number): (UnionFindNode, u64)| {
            if node.parent == number { Ok(node.fragment) } else { self.root(node.parent).map(|root| root.fragment) }
        };
        nodes.into_iter().zip(numbers).map(whole).collect()
    }

    fn root(&self, mut number: u64) -> Result<UnionFindNode> {
        let mut node = [UnionFindNode::zeroed()];
        loop {
            self.read(number, &mut node)?;
            if node[0].parent == number {
                return Ok(node[0]);
            }
            number = node[0].parent;
        }
    }

    fn read(&self, first: u64, nodes: &mut [UnionFindNode]) -> Result<()> {
        self.file.read(bytemuck::cast_slice_mut(nodes), first * size_of::<UnionFindNode>() as u64)
    }

    fn write(&self, first: u64, nodes: &[UnionFindNode]) -> Result<()> {
        self.file.write(bytemuck::cast_slice(nodes), first * size_of::<UnionFindNode>() as u64)
    }
}
