//! Units of length, by the names that files give them.

use crate::geo::FOOT_M;

const SURVEY_FOOT_M: f64 = 1200.0 / 3937.0;
const FATHOM_M: f64 = 6.0 * FOOT_M;

/// The size in metres of the unit that `label` names, if it is known.
pub(crate) fn named(label: &str) -> Option<f64> {
    let label = label.to_lowercase();
    let words: Vec<&str> = label.split(|letter: char| !letter.is_alphabetic()).collect();
    let has = |names: &[&str]| words.iter().any(|word| names.contains(word));
    let is_metric = |symbol: &str, prefix: &str| {
        has(&[symbol]) || words.iter().any(|word| word.strip_prefix(prefix).is_some_and(|rest| rest.starts_with("met")))
    };
    if has(&["ft", "foot", "feet", "ftus", "usft"]) {
        return Some(if has(&["us", "survey", "ftus", "usft"]) { SURVEY_FOOT_M } else { FOOT_M });
    }
    if has(&["fathom", "fathoms"]) {
        return Some(FATHOM_M);
    }
    let metric =
        [("m", "", 1.0), ("dm", "deci", 0.1), ("cm", "centi", 0.01), ("mm", "milli", 0.001), ("km", "kilo", 1e3)];
    metric.iter().find(|(symbol, prefix, _)| is_metric(symbol, prefix)).map(|&(.., unit_m)| unit_m)
}

pub(crate) fn name_of(unit_m: f64) -> String {
    let names = [(1.0, "metres"), (FOOT_M, "feet"), (SURVEY_FOOT_M, "US survey feet"), (FATHOM_M, "fathoms")];
    let known = names.iter().find(|(known_m, _)| (known_m - unit_m).abs() < 1e-9);
    known.map_or_else(|| format!("{unit_m} m a unit"), |(_, name)| name.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_known_by_their_usual_spellings() {
        for (labels, unit_m) in [
            (&["m", "Metre", "METERS", "meters above sea level"][..], Some(1.0)),
            (&["ft", "Feet", "international foot"], Some(FOOT_M)),
            (&["US survey foot", "ftUS", "Foot_US", "us-ft"], Some(SURVEY_FOOT_M)),
            (&["fathoms"], Some(FATHOM_M)),
            (&["cm", "centimetres"], Some(0.01)),
            (&["", "unknown", "kelvin"], None),
        ] {
            for label in labels.iter() {
                assert_eq!(named(label), unit_m, "{label}");
            }
        }
    }
}
