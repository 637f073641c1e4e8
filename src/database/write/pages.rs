//! Writes the pages a level at a time, finest first, each made from the level below wherever that exists.

use std::{ops::Range, path::Path};

use rayon::prelude::*;

use super::blocks::BlockLevel;
use super::output::{DatabaseWriter, Packed};
use super::posts::Posts;
use super::relief::HeightSlopeRange;
use super::scratch::ScratchArray;
use super::texels::{Content, HalfSizePage, QUARTER_SIDE, Texel};
use super::tree::Tree;
use super::{BATCH, ImagerySource, Progress, Region};
use crate::Result;
use crate::database::{Grid, Key, LAYERS, PAGE_BORDER, PAGE_SIDE, PAGE_TEXELS, Page, PageLink};

/// The mip pyramid of one page layer, such as the imagery or the normals.
struct Layer<'a> {
    content: Content,
    source: &'a dyn ImagerySource,
    tree: Tree,
    /// Half-resolution copies of the pages of the next finer level (`finer`), and of the level being written
    /// (`current`).
    finer: ScratchArray<HalfSizePage>,
    current: ScratchArray<HalfSizePage>,
}

pub(super) struct PageWriter<'a> {
    posts: &'a Posts,
    path: &'a Path,
    layers: [Option<Layer<'a>>; LAYERS],
    pub tree: Tree,
    /// The links to the pages of the level last written.
    pub links: Vec<PageLink>,
}

impl<'a> PageWriter<'a> {
    pub fn new(
        posts: &'a Posts,
        tree: Tree,
        [imagery, normals, wetness, land, land_use]: [Option<&'a dyn ImagerySource>; LAYERS],
        path: &'a Path,
    ) -> Result<Self> {
        let layer = |content: Content, source: Option<&'a dyn ImagerySource>| -> Result<Option<Layer<'a>>> {
            let Some(source) = source else { return Ok(None) };
            let tree = Tree::new(&posts.grid, &source.coverage(), false);
            Ok(Some(Layer {
                content,
                source,
                tree,
                finer: ScratchArray::beside(path)?,
                current: ScratchArray::beside(path)?,
            }))
        };
        let layers = [
            layer(Content::Colour, imagery)?,
            layer(Content::Normals, normals)?,
            layer(Content::Wetness, wetness)?,
            layer(Content::Colour, land)?,
            layer(Content::LandUse, land_use)?,
        ];
        Ok(Self { posts, path, layers, tree, links: Vec::new() })
    }

    /// The deepest level of each layer, or `None` for a layer that is absent.
    pub fn depths(&self) -> [Option<u8>; LAYERS] {
        self.layers.each_ref().map(|layer| layer.as_ref()?.tree.depth())
    }

    /// Writes one level of pages. `blocks` is the same level of blocks, if the blocks go that deep.
    pub fn write_level(
        &mut self,
        level: u8,
        blocks: Option<&BlockLevel>,
        output: &mut DatabaseWriter,
        progress: &Progress,
    ) -> Result<()> {
        let mut links = Vec::new();
        for batch in self.tree.level(level).keys.chunks(BATCH) {
            let pages: Result<Vec<_>> =
                batch.par_iter().map(|&key| Ok((self.build(key)?, self.relief(key, blocks)?))).collect();
            for (packed, HeightSlopeRange { heights_m, slope_max, slope_mean }) in pages? {
                let chunk = output.append(&packed)?;
                links.push(PageLink { chunk, heights_m, slope_max, slope_mean });
            }
            progress.advance(batch.len() * Progress::PAGE_WORK);
        }
        self.links = links;
        for layer in self.layers.iter_mut().flatten() {
            layer.finer = std::mem::replace(&mut layer.current, ScratchArray::beside(self.path)?);
        }
        Ok(())
    }

    fn build(&self, key: Key) -> Result<Packed> {
        let grid = &self.posts.grid;
        let mut page = Page {
            children: [0, 1, 2, 3]
                .map(|q| self.tree.slot(key.child(q)).map(|slot| self.links[slot]).unwrap_or_default()),
            layers: Default::default(),
        };
        for (texels, layer) in page.layers.iter_mut().zip(&self.layers) {
            *texels = layer.as_ref().map(|layer| layer.build(grid, key)).transpose()?.flatten();
        }
        Packed::new(&page.encode())
    }

    fn relief(&self, key: Key, blocks: Option<&BlockLevel>) -> Result<HeightSlopeRange> {
        if let Some((blocks, slot)) = blocks.zip(self.posts.tree.slot(key)) {
            return Ok(blocks.summaries[slot].relief);
        }
        let mut ancestors = (0..key.level).rev().map(|level| key.ancestor(level));
        let block = ancestors.find(|&block| self.posts.tree.slot(block).is_some()).unwrap_or(Key::ROOT);
        Ok(HeightSlopeRange::measure(
            &self.posts.grid,
            block,
            &self.posts.get(block)?.expect("a block of the tree"),
            key,
        ))
    }
}

/// A rectangle of one level's texels, as ranges of columns and of rows.
type Texels = [Range<usize>; 2];

impl Layer<'_> {
    fn build(&self, grid: &Grid, key: Key) -> Result<Option<Box<[u8]>>> {
        let Some(slot) = self.tree.slot(key) else { return Ok(None) };
        let page = self.assemble(grid, key)?;
        self.current.put(slot, &self.content.shrink(&page))?;
        Ok(Some(self.content.compress(&page)))
    }

    /// A page's texels with their border. Beyond the terrain the edge texels repeat, unless the grid wraps.
    fn assemble(&self, grid: &Grid, key: Key) -> Result<Vec<Texel>> {
        let count = (grid.extent() / grid.square_width(key.level) * PAGE_TEXELS as f64).ceil();
        let corner = [key.x, key.y].map(|page| page as usize * PAGE_TEXELS);
        let real: Texels = [0, 1].map(|axis| {
            corner[axis].saturating_sub(PAGE_BORDER)
                ..(corner[axis] + PAGE_TEXELS + PAGE_BORDER).min(count[axis] as usize)
        });
        let texels = self.gather(key.level, &real)?;
        let nearest = |axis: usize, place: usize| {
            (corner[axis] + place).saturating_sub(PAGE_BORDER).min(real[axis].end - 1) - real[axis].start
        };
        let mut page: Vec<Texel> = (0..PAGE_SIDE * PAGE_SIDE)
            .map(|n| texels[nearest(1, n / PAGE_SIDE) * real[0].len() + nearest(0, n % PAGE_SIDE)])
            .collect();

        // For the west and east seams: whether the page touches the seam, the first column of its border there, and the
        // level's column that the border is copied from.
        let end = count.x as usize;
        let seams = [
            (corner[0] == 0, 0, end - PAGE_BORDER.min(end)),
            (corner[0] + PAGE_TEXELS == end, PAGE_SIDE - PAGE_BORDER, 0),
        ];
        for (_, column, first) in seams.into_iter().filter(|seam| seam.0 && grid.wraps) {
            let beyond = self.gather(key.level, &[first..first + PAGE_BORDER, real[1].clone()])?;
            for (y, row) in page.chunks_mut(PAGE_SIDE).enumerate() {
                row[column..][..PAGE_BORDER].copy_from_slice(&beyond[nearest(1, y) * PAGE_BORDER..][..PAGE_BORDER]);
            }
        }
        Ok(page)
    }

    /// A rectangle of a level's texels, downsampled from the finer pages, or read from the source where there are none.
    fn gather(&self, level: u8, [columns, rows]: &Texels) -> Result<Vec<Texel>> {
        let read = |[x, y]: &Texels| {
            self.source.read(Region { level, x: x.start as u64, y: y.start as u64, width: x.len(), height: y.len() })
        };
        let quarters =
            |texels: &Range<usize>| (texels.start / QUARTER_SIDE) as u32..texels.end.div_ceil(QUARTER_SIDE) as u32;
        let finer: Vec<Key> =
            quarters(rows).flat_map(|y| quarters(columns).map(move |x| Key { level: level + 1, x, y })).collect();
        if finer.iter().all(|&key| self.tree.slot(key).is_none()) {
            return read(&[columns.clone(), rows.clone()]);
        }
        let mut texels = vec![Texel::default(); columns.len() * rows.len()];
        for key in finer {
            let whole: Texels =
                [key.x, key.y].map(|place| place as usize * QUARTER_SIDE).map(|start| start..start + QUARTER_SIDE);
            let part: Texels =
                [(columns, &whole[0]), (rows, &whole[1])].map(|(a, b)| a.start.max(b.start)..a.end.min(b.end));
            let (piece, held) = match self.tree.slot(key) {
                Some(slot) => (self.finer.get(slot)?.to_vec(), &whole),
                None => (read(&part)?, &part),
            };
            for y in part[1].clone() {
                let from =
                    &piece[(y - held[1].start) * held[0].len() + part[0].start - held[0].start..][..part[0].len()];
                texels[(y - rows.start) * columns.len() + part[0].start - columns.start..][..from.len()]
                    .copy_from_slice(from);
            }
        }
        Ok(texels)
    }
}
