//! Turns a METAR's cloud groups into cloud layers. It guesses what the groups leave out, and keeps the layers that
//! matter most if there are too many.

use super::super::{CloudLayer, MAX_LAYERS};
use super::group::{BROKEN_OKTAS, Layer, LayerKind, SCATTERED_OKTAS};
use crate::text::quoted;

/// The height of the cloud base for each degree Celsius by which the temperature exceeds the dew point.
const BASE_M_PER_SPREAD_C: f64 = 125.0;
/// The base guessed for a cloud layer when the report gives neither its base nor a dew point.
const USUAL_BASE_M: f64 = 600.0;
const LOWEST_GUESS_M: f64 = 150.0;
const HIGHEST_GUESS_M: f64 = 2500.0;
/// The least height of a guessed base above the base of the layer that is reported before it.
const LEAST_GAP_M: f64 = 300.0;
/// The vertical visibility into a hidden sky, when it is not given.
const OBSCURED_BASE_M: f64 = 60.0;

const CUMULONIMBUS_DEPTH_M: f64 = 4000.0;
const TOWERING_CUMULUS_DEPTH_M: f64 = 2000.0;
const USUAL_DEPTH_M: f64 = 600.0;
/// The least depth of a cloud layer that is cut short by the layer above.
const LEAST_DEPTH_M: f64 = 150.0;
const CIRRUS_BASE_M: f64 = 5000.0;
const CIRRUS_DEPTH_M: f64 = 120.0;

pub(super) struct Sky {
    /// The cloud layers, lowest first, with heights above the aerodrome.
    pub layers: Vec<CloudLayer>,
    /// A sentence for each layer whose cover or base was guessed.
    pub guesses: Vec<String>,
    /// The cloud groups that were dropped because there were more than `MAX_LAYERS`.
    pub left_out: Vec<String>,
    /// The cloud groups that were all slashes, and made no layer.
    pub unused: Vec<String>,
}

struct CloudCandidate<'a> {
    text: &'a str,
    oktas: f64,
    base_m: f64,
    kind: LayerKind,
    is_guessed: bool,
}

impl Sky {
    /// Builds the layers from `reported`, which has each cloud group's text and parsed form in the report's order.
    /// `spread_c` is how far the temperature is above the dew point.
    pub fn new(reported: &[(&str, Layer)], spread_c: Option<f64>, is_precipitating: bool) -> Self {
        let mut lacks_rain_cloud =
            is_precipitating && !reported.iter().any(|(_, layer)| layer.oktas.is_some_and(is_ceiling));
        let mut candidates: Vec<CloudCandidate<'_>> = Vec::new();
        let mut unused = Vec::new();
        for &(text, layer) in reported {
            let Layer { oktas, base_m, kind } = layer;
            if layer.is_blank() && !lacks_rain_cloud {
                unused.push(text.into());
                continue;
            }
            let likely_oktas = if lacks_rain_cloud { BROKEN_OKTAS } else { SCATTERED_OKTAS };
            lacks_rain_cloud &= oktas.is_some();
            let base_below_m = candidates.last().map(|below| below.base_m);
            candidates.push(CloudCandidate {
                text,
                oktas: oktas.unwrap_or(likely_oktas),
                base_m: base_m.unwrap_or_else(|| likely_base_m(kind, spread_c, base_below_m)),
                kind,
                is_guessed: oktas.is_none() || base_m.is_none(),
            });
        }
        candidates.sort_by(|a, b| a.base_m.total_cmp(&b.base_m));
        let mut left_out = Vec::new();
        while candidates.len() > MAX_LAYERS {
            left_out.push(candidates.remove(least_important(&candidates)).text.into());
        }
        let layer = |index: usize| candidates[index].layer(candidates.get(index + 1));
        let guessed = candidates.iter().filter(|candidate| candidate.is_guessed);
        Self {
            layers: (0..candidates.len()).map(layer).collect(),
            guesses: guessed.map(CloudCandidate::describe_guess).collect(),
            left_out,
            unused,
        }
    }
}

fn is_ceiling(oktas: f64) -> bool {
    oktas > 4.0
}

fn likely_base_m(kind: LayerKind, spread_c: Option<f64>, base_below_m: Option<f64>) -> f64 {
    if kind == LayerKind::Obscured {
        return OBSCURED_BASE_M;
    }
    let condensation_m = spread_c.map_or(USUAL_BASE_M, |spread_c| BASE_M_PER_SPREAD_C * spread_c);
    let condensation_m = condensation_m.clamp(LOWEST_GUESS_M, HIGHEST_GUESS_M);
    // Cloud groups are reported from the lowest up, except that convective cloud found by radar comes last whatever its
    // base.
    match base_below_m.filter(|_| !kind.is_convective()) {
        Some(base_below_m) => condensation_m.max(base_below_m + LEAST_GAP_M),
        None => condensation_m,
    }
}

/// The index of the layer to drop first. The ceiling and the layer with most cover matter most, then convective cloud,
/// then cover. Between equals, the lower layer matters more.
fn least_important(lowest_first: &[CloudCandidate<'_>]) -> usize {
    let ceiling = lowest_first.iter().position(|candidate| is_ceiling(candidate.oktas));
    let most_oktas = lowest_first.iter().map(|candidate| candidate.oktas).fold(0.0, f64::max);
    let fullest = lowest_first.iter().position(|candidate| candidate.oktas == most_oktas);
    let importance = |&index: &usize| {
        let CloudCandidate { oktas, kind, .. } = lowest_first[index];
        ([ceiling, fullest].contains(&Some(index)), kind.is_convective(), oktas as u8)
    };
    (0..lowest_first.len()).rev().min_by_key(importance).expect("more layers than fit")
}

impl CloudCandidate<'_> {
    /// Makes the cloud layer, with a guessed top, since a report gives none. An ordinary layer is cut short at the base
    /// of the layer above.
    fn layer(&self, above: Option<&Self>) -> CloudLayer {
        let usual_depth_m = if self.base_m > CIRRUS_BASE_M { CIRRUS_DEPTH_M } else { USUAL_DEPTH_M };
        let depth_m = match (self.kind, above) {
            (LayerKind::Cumulonimbus, _) => CUMULONIMBUS_DEPTH_M,
            (LayerKind::ToweringCumulus, _) => TOWERING_CUMULUS_DEPTH_M,
            (_, Some(above)) => usual_depth_m.min(above.base_m - self.base_m).max(LEAST_DEPTH_M),
            (_, None) => usual_depth_m,
        };
        CloudLayer::new(self.oktas, self.base_m, self.base_m + depth_m)
    }

    fn describe_guess(&self) -> String {
        let Self { oktas, base_m, .. } = self;
        format!("{} is guessed to be {oktas} oktas with a base {base_m:.0} m above the aerodrome", quoted(self.text))
    }
}
