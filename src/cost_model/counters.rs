//! Counts how often a shader reaches its markers, on lavapipe, whose device addresses are plain pointers.
//!
//! Invocations are counted in waves of 32: tiles of 8 by 4 pixels, or runs of vertices. A wave pays for the most trips
//! that any of its members makes. Only one wave in `SAMPLING` is counted, and the other fragments are not even shaded.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::listing::InstructionCounts;
use super::markers::MarkedShader;

/// One wave in this many is counted. It is a prime, so that it is in step with nothing in a picture.
const SAMPLING: usize = 61;
/// The sampled waves are kept in rows of this many, which is enough for a target 7,800 pixels wide.
const WAVES_ACROSS: usize = 16;
/// Room for the sampled waves of a target 4,320 pixels high.
const WAVES: usize = WAVES_ACROSS * 1080;
/// An invocation counts this many units, so that it can pay for a half, a third or a quarter of a quad of pixels.
const UNITS_PER_INVOCATION: u32 = 3;
const MOST_SAMPLES: usize = 4;
/// Depths under this are all alike to the coarse depth test, as was measured on an NVIDIA H100.
const LEAST_COARSE_DEPTH: f32 = 1.0 / 4096.0;
/// The coarse test lags behind the depth. An H100 shaded as much of a forest as if one tile in this many had no test.
const LEAKING_TILES: u32 = 4;
/// A wave's counts of invocations and of fragments come before those of its markers.
const FIRST_MARKER_WORD: usize = 2;

/// Words of main memory that a shader writes through their address.
pub(super) struct SharedWords(Box<[AtomicU32]>);

impl SharedWords {
    fn new(count: usize) -> Self {
        Self((0..count).map(|_| AtomicU32::new(0)).collect())
    }

    /// A depth buffer for the sampled pixels, with which a shader that runs before the depth test can make its own.
    pub fn depth_buffer() -> Self {
        Self::new(WAVES * 32 * MOST_SAMPLES)
    }

    pub fn clear(&self) {
        self.0.iter().for_each(|word| word.store(0, Relaxed));
    }

    fn glsl(&self) -> String {
        let address = self.0.as_ptr() as u64;
        format!("cost_words(uvec2({}u, {}u)).words", address as u32, address >> 32)
    }
}

/// A shader's stage, and for a fragment shader how it meets the depth test.
pub(super) enum Stage<'a> {
    Vertex,
    Compute,
    Fragment {
        /// The depth buffer to keep up to date, if the pipeline writes depth.
        written_depth: Option<&'a SharedWords>,
        samples: u32,
        /// Whether the shader decides its own coverage or depth, and so must run before depth is written.
        is_late: bool,
    },
}

/// What one shader did in a frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ShaderWork {
    /// How many invocations ran, with the helpers that fill out quads of pixels.
    pub invocations: f64,
    /// The vector instructions of all those invocations.
    pub instructions: f64,
    /// The fragments that passed the coarse depth test, for a shader that makes that test itself. Other shaders leave
    /// this zero.
    pub fragments: f64,
}

/// One shader's counters: for each wave, its invocations, its fragments, and then the most trips past each marker.
pub(super) struct Counters {
    words: SharedWords,
    markers: usize,
}

impl Counters {
    pub fn new(shader: &MarkedShader) -> Self {
        Self { words: SharedWords::new(WAVES * (FIRST_MARKER_WORD + shader.markers)), markers: shader.markers }
    }

    /// The source of a shader that draws what the original does in the sampled waves, and counts.
    pub fn source(&self, shader: &MarkedShader, stage: &Stage<'_>) -> String {
        let MarkedShader { directives, markers, .. } = shader;
        let body = shader.body.replace("discard;", "cost_is_discarded = true;");
        let words = self.words.glsl();
        let stride = FIRST_MARKER_WORD + markers;
        let clear = String::from_iter((0..*markers).map(|marker| format!("cost_trips[{marker}] = 0u;\n")));
        let flush = |marker: usize| {
            let word = FIRST_MARKER_WORD + marker;
            format!(
                "if (cost_trips[{marker}] > 0u) atomicMax({words}[wave * {stride}u + {word}u], cost_trips[{marker}]);\n"
            )
        };
        let flush = String::from_iter((0..*markers).map(flush));
        let main = match stage {
            Stage::Vertex => VERTEX_MAIN.into(),
            Stage::Compute => COMPUTE_MAIN.into(),
            Stage::Fragment { written_depth, samples, is_late } => {
                fragment_main(shader, *written_depth, *samples, *is_late)
            }
        };
        format!(
            "{directives}
            #extension GL_EXT_buffer_reference : require
            #extension GL_EXT_buffer_reference_uvec2 : require
            layout(buffer_reference, std430) buffer CostWords {{ uint words[]; }};
            CostWords cost_words(uvec2 address) {{ return CostWords(address); }}
            uint cost_trips[{stride}];
            bool cost_is_discarded = false;
            void cost_mark(uint number) {{ cost_trips[number] += uint(!cost_is_discarded); }}
            {body}
            const uint COST_SAMPLING = {SAMPLING}u;
            const uint COST_WAVES = {WAVES}u;
            const uint COST_UNITS = {UNITS_PER_INVOCATION}u;
            bool cost_is_sampled(uvec2 pixel) {{ return (pixel.x / 8u + 23u * (pixel.y / 4u)) % COST_SAMPLING == 0u; }}
            uint cost_wave(uvec2 pixel) {{ return (pixel.y / 4u * {WAVES_ACROSS}u + pixel.x / 8u / COST_SAMPLING) % COST_WAVES; }}
            void cost_run() {{ {clear} cost_main(); }}
            void cost_flush(uint wave, uint units) {{ atomicAdd({words}[wave * {stride}u], units); {flush} }}
            void cost_count_fragment(uint wave) {{ atomicAdd({words}[wave * {stride}u + 1u], 1u); }}
            {main}"
        )
    }

    /// Adds up what has been counted since the last call. The GPU must be idle.
    pub fn take(&self, instructions: &InstructionCounts) -> ShaderWork {
        let mut work = ShaderWork::default();
        let is_used = |wave: &&[AtomicU32]| wave[..FIRST_MARKER_WORD].iter().any(|count| count.load(Relaxed) > 0);
        for wave in self.words.0.chunks(FIRST_MARKER_WORD + self.markers).filter(is_used) {
            let [units, fragments] = [0, 1].map(|word| f64::from(wave[word].load(Relaxed)) * SAMPLING as f64);
            let invocations = units / f64::from(UNITS_PER_INVOCATION);
            let trips = |marker: usize| wave.get(FIRST_MARKER_WORD + marker).map_or(1, |trips| trips.load(Relaxed));
            work.invocations += invocations;
            work.instructions += invocations * instructions.executed(trips);
            work.fragments += fragments;
            wave.iter().for_each(|word| word.store(0, Relaxed));
        }
        work
    }
}

const VERTEX_MAIN: &str = "
    void main() {
        cost_run();
        uint hash = uint(gl_VertexIndex) / 32u * 0x9e3779b1u ^ uint(gl_InstanceIndex) * 0x85ebca77u;
        hash = (hash ^ hash >> 15) * 0x2c1b3c6du >> 4;
        if (hash % COST_SAMPLING == 0u) cost_flush(hash / COST_SAMPLING % COST_WAVES, COST_UNITS);
    }";

const COMPUTE_MAIN: &str = "
    void main() {
        cost_run();
        if (cost_is_sampled(gl_GlobalInvocationID.xy)) cost_flush(cost_wave(gl_GlobalInvocationID.xy), COST_UNITS);
    }";

/// A shader that decides its own coverage runs for every fragment that the GPU's coarse depth does not reject: that is,
/// unless it lies behind all of its tile. Lavapipe has no coarse depth, so such a shader is given every fragment, and
/// tests it against a depth buffer of our own.
fn fragment_main(shader: &MarkedShader, written_depth: Option<&SharedWords>, samples: u32, is_late: bool) -> String {
    let early_tests = if is_late { "" } else { "layout(early_fragment_tests) in;" };
    let own_mask = if shader.mentions("gl_SampleMask") { "uint(gl_SampleMask[0])" } else { "~0u" };
    let each_sample = format!("for (uint number = 0u; number < {samples}u; number++)");
    let stored = written_depth.map(|depth| format!("{}[first_sample + number]", depth.glsl()));
    let coarse_test = |depth: &SharedWords| {
        format!(
            "uint farthest = ~0u;
            for (uint number = 0u; number < 32u * {samples}u; number++) {{
                farthest = min(farthest, {}[cost_wave(pixel) * 32u * {samples}u + number]);
            }}
            bool is_known = uintBitsToFloat(farthest) > {LEAST_COARSE_DEPTH:e} && pixel.y / 4u % {LEAKING_TILES}u > 0u;
            mask = is_known && depth < farthest ? 0u : mask;",
            depth.glsl()
        )
    };
    let coarse_test = written_depth.filter(|_| is_late).map(coarse_test).unwrap_or_default();
    let test = stored.iter().map(|stored| format!("{each_sample} if (depth < {stored}) mask &= ~(1u << number);"));
    let test = String::from_iter(test.filter(|_| is_late));
    // Setting the depth keeps lavapipe from testing it early.
    let late_start = "gl_FragDepth = gl_FragCoord.z; if (mask != 0u) cost_count_fragment(cost_wave(pixel));";
    let count = if is_late { late_start } else { "" };
    let write = stored.iter().map(|stored| format!("{each_sample} if ((mask >> number & 1u) != 0u) {stored} = depth;"));
    let write = String::from_iter(write);
    format!(
        "{early_tests}
        void main() {{
            uvec2 pixel = uvec2(gl_FragCoord.xy);
            if (!cost_is_sampled(pixel)) discard;
            uint first_sample = (cost_wave(pixel) * 32u + pixel.y % 4u * 8u + pixel.x % 8u) * {samples}u;
            uint depth = floatBitsToUint(gl_FragCoord.z);
            uint mask = gl_HelperInvocation ? 0u : uint(gl_SampleMaskIn[0]);
            {coarse_test}
            {count}
            float own = float(mask != 0u);
            float in_row = 2.0 * own + dFdxFine(own) * (pixel.x % 2u == 0u ? 1.0 : -1.0);
            float in_quad = 2.0 * in_row + dFdyFine(in_row) * (pixel.y % 2u == 0u ? 1.0 : -1.0);
            cost_run();
            if (mask != 0u) cost_flush(cost_wave(pixel), 4u * COST_UNITS / uint(max(in_quad, 1.0)));
            {test}
            mask &= cost_is_discarded ? 0u : {own_mask};
            {write}
            if (cost_is_discarded) discard;
        }}"
    )
}
