//! Reads a Radeon's assembly listing, and shares its vector instructions out among the shader's markers.

use std::collections::HashMap;
use std::ops::Range;

use super::markers::MarkedShader;

/// A shader starts by loading a pointer from this address plus its stage's number, by which its listing is found.
const STAGE_TAG: usize = 0x7e57_0000;
/// A store's instruction holds an offset of up to this many words.
const MOST_MARKERS: usize = 511;

/// A shader's vector instructions, by what decides how often they run.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct InstructionCounts {
    /// The instructions that are under no branch or loop.
    pub always: f64,
    /// The instructions that run each time a marker is reached, by the marker's number.
    pub per_marker: HashMap<usize, f64>,
}

/// The source to compile for a listing. A marker is a store at an offset of its own, which takes no vector instruction.
pub(super) fn source(shader: &MarkedShader, stage: usize) -> String {
    let MarkedShader { directives, body, markers } = shader;
    assert!(*markers < MOST_MARKERS, "a shader has too many branches for the model");
    let tag = stage_tag(stage);
    format!(
        "{directives}
        #extension GL_EXT_buffer_reference : require
        #extension GL_EXT_buffer_reference_uvec2 : require
        layout(buffer_reference, std430) volatile buffer CostWords {{ uint words[]; }};
        uvec2 cost_address;
        void cost_mark(uint number) {{ CostWords(cost_address).words[number + 1u] = cost_address.x; }}
        {body}
        void main() {{
            uvec2 address = uvec2({tag}u, 1);
            cost_address = uvec2(CostWords(address).words[0], CostWords(address).words[0]);
            cost_mark({markers}u);
            cost_main();
        }}"
    )
}

fn stage_tag(stage: usize) -> String {
    format!("{:#x}", STAGE_TAG + (stage << 12))
}

/// The number of the marker that a line of the listing is, if it is one.
fn marker_in(line: &str) -> Option<usize> {
    let (_, offset) = line.strip_prefix("global_store_dword")?.split_once("offset:")?;
    Some(offset.split_whitespace().next()?.parse::<usize>().ok()? / size_of::<u32>() - 1)
}

/// A run of a listing's lines that a branch may skip, or that a loop repeats.
struct Region {
    lines: Range<usize>,
    is_loop: bool,
}

fn regions(lines: &[&str]) -> Vec<Region> {
    let labels: HashMap<&str, usize> =
        lines.iter().zip(0..).filter_map(|(line, number)| Some((line.strip_suffix(':')?, number))).collect();
    let region = |(line, number): (&&str, usize)| {
        let mut words = line.split_whitespace();
        words.next().filter(|opcode| opcode.contains("branch"))?;
        let target = *labels.get(words.next()?)?;
        let is_loop = target <= number;
        Some(Region { lines: if is_loop { target..number + 1 } else { number + 1..target }, is_loop })
    };
    let mut regions = Vec::from_iter(lines.iter().zip(0..).filter_map(region));
    regions.sort_by_key(|region| region.lines.len());
    regions
}

impl InstructionCounts {
    /// Reads one stage's listing from all that the driver reported of a pipeline. `None` if it is not there.
    pub fn read(report: &str, stage: usize) -> Option<Self> {
        let mut listings = report.split("disasm:").skip(1).map(|rest| rest.split("\n\n").next().unwrap_or(rest));
        let listing = listings.find(|listing| listing.contains(&stage_tag(stage)))?;
        Some(Self::of(&Vec::from_iter(listing.lines().map(str::trim))))
    }

    fn of(lines: &[&str]) -> Self {
        let markers = Vec::from_iter(lines.iter().map(|line| marker_in(line)));
        let mut copies = HashMap::<usize, u32>::new();
        markers.iter().flatten().for_each(|&marker| *copies.entry(marker).or_default() += 1);
        let regions = regions(lines);
        let innermost = |line: usize| regions.iter().position(|region| region.lines.contains(&line));

        // A region runs as often as the markers that are directly in it. Where a function is inlined or a loop is
        // unrolled, the copies of a marker share its count, so the marker with the fewest copies is the surest.
        let marker_of = |(number, region): (usize, &Region)| {
            let own = region.lines.clone().filter(|&line| markers[line].is_some() && innermost(line) == Some(number));
            let surest = own.filter_map(|line| markers[line]).min_by_key(|marker| copies[marker]);
            surest
                .or_else(|| markers[region.lines.clone()].iter().find_map(|&marker| marker).filter(|_| region.is_loop))
        };
        let region_markers = Vec::from_iter(regions.iter().enumerate().map(marker_of));

        let mut counts = Self::default();
        for (line, text) in lines.iter().enumerate() {
            let instructions = f64::from(u8::from(text.starts_with("v_")));
            let mut enclosing = regions.iter().zip(&region_markers).filter(|(region, _)| region.lines.contains(&line));
            match enclosing.find_map(|(_, &marker)| marker) {
                Some(marker) => {
                    *counts.per_marker.entry(marker).or_default() += instructions / f64::from(copies[&marker])
                }
                None => counts.always += instructions,
            }
        }
        counts
    }

    /// The instructions that an invocation runs, if it reaches each marker as often as `trips` gives.
    pub fn executed(&self, trips: impl Fn(usize) -> u32) -> f64 {
        let marked = self.per_marker.iter().map(|(&marker, instructions)| instructions * f64::from(trips(marker)));
        self.always + marked.sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_branch_costs_only_when_taken_and_a_loop_for_each_trip() {
        let mark = |number: u32| format!("global_store_dword v[2:3], v2, off offset:{} glc", 4 * number + 4);
        let work = |count: usize| "v_add_f32\n".repeat(count);
        let listing = [
            format!("disasm:\ns_mov_b32 s0, {}\n{}s_cbranch_execz BB2", stage_tag(0), work(10)),
            format!("{}\n{}BB2:", mark(0), work(100)),
            format!("{}\nBB3:\n{}s_cbranch_scc0 BB5", mark(1), work(2)),
            format!("{}\n{}s_branch BB3\nBB5:\n{}s_endpgm", mark(2), work(20), work(5)),
        ];
        let counts = InstructionCounts::read(&listing.join("\n"), 0).unwrap();
        let executed = |trips: [u32; 3]| counts.executed(|marker| trips[marker]);
        assert_eq!([executed([0, 1, 0]), executed([1, 1, 0]), executed([0, 1, 3])], [15.0, 115.0, 81.0]);
    }
}
