//! The animation of one piece of a model: its key frames, and what plays them.

use glam::{Affine3A, Quat, Vec3, Vec4};

/// The articulated part ids of an aircraft's landing gear, in DIS and then in CIGI.
pub(crate) const GEAR: [u32; 2] = [3072, 3];
/// The articulated part ids of an aircraft's flaps: DIS's left and right flaps, and then CIGI's.
pub(crate) const FLAPS: [u32; 3] = [1056, 1088, 4];

/// What controls the playback of an animation.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum AnimationDriver {
    /// The animation loops by the shared clock.
    Loop,
    /// The animation plays once for each turn of a wheel, as the entity travels.
    Wheels,
    /// The animation follows an articulated part's position, from its start at 0 to its end at 1, or the reverse. The
    /// piece stays in its rest pose until a host sets the part.
    Part {
        ids: Vec<u32>,
        is_reversed: bool,
    },
    Off,
}

impl AnimationDriver {
    pub const NAMES: &str = "loop, wheels, gear-down, gear-up, flaps and off";

    pub fn named(name: &str) -> Option<Self> {
        let part = |ids: &[u32], is_reversed: bool| Self::Part { ids: ids.into(), is_reversed };
        Some(match name.trim().to_lowercase().replace(['_', ' '], "-").as_str() {
            "loop" => Self::Loop,
            "wheels" => Self::Wheels,
            "gear-down" => part(&GEAR, false),
            "gear-up" => part(&GEAR, true),
            "flaps" => part(&FLAPS, false),
            "off" => Self::Off,
            _ => return None,
        })
    }

    /// Guesses the drive from the name of an animation or a node. `None` if the name gives no hint.
    pub(super) fn guess(name: &str) -> Option<Self> {
        let words = words_of(name);
        // "up" and "tire" are matched by word, since they also occur inside "group", "support" and "entire".
        let has_word = |starts: &[&str]| words.iter().any(|word| starts.iter().any(|start| word.starts_with(start)));
        let is_up = words.iter().any(|word| word == "up" || word.ends_with("gearup"));
        let name = name.to_lowercase();
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        Self::named(match () {
            () if has(&["rotor", "prop"]) => "loop",
            () if has(&["gear", "undercarriage"]) && (is_up || has(&["retract"])) => "gear-up",
            () if has(&["gear", "undercarriage"]) => "gear-down",
            () if has(&["flap"]) => "flaps",
            () if has(&["wheel", "tyre"]) || has_word(&["tire"]) => "wheels",
            () if has(&["door", "canopy", "hatch", "aileron", "elevator", "rudder", "spoiler", "brake"]) => "off",
            () => return None,
        })
    }
}

/// Splits a name into lower-case words. `noseGear_UP2` has the words nose, gear and up.
fn words_of(name: &str) -> Vec<String> {
    let letters = Vec::from_iter(name.chars());
    let continues =
        |a: &char, b: &char| a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase());
    letters.chunk_by(continues).map(|word| String::from_iter(word).to_lowercase()).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Interpolation {
    Step,
    Linear,
    /// A cubic Hermite spline. Each key has three values: the in-tangent, the value itself and the out-tangent.
    Cubic,
}

/// The key frames of one animated property. There is at least one key, and the times are in order.
#[derive(Clone, Debug)]
pub(super) struct Curve {
    pub times_s: Vec<f32>,
    pub values: Vec<Vec4>,
    pub interpolation: Interpolation,
}

impl Curve {
    pub fn constant(value: Vec4) -> Self {
        Self { times_s: vec![0.0], values: vec![value], interpolation: Interpolation::Step }
    }

    fn at(&self, time_s: f32, blend: fn(Vec4, Vec4, f32) -> Vec4) -> Vec4 {
        let before = self.times_s.partition_point(|&key_s| key_s <= time_s).saturating_sub(1);
        let after = (before + 1).min(self.times_s.len() - 1);
        let gap_s = self.times_s[after] - self.times_s[before];
        let t = if gap_s > 0.0 { ((time_s - self.times_s[before]) / gap_s).max(0.0) } else { 0.0 };
        match self.interpolation {
            Interpolation::Step => self.values[before],
            Interpolation::Linear => blend(self.values[before], self.values[after], t),
            Interpolation::Cubic => {
                let [from, leaving] = [1, 2].map(|offset| self.values[3 * before + offset]);
                let [arriving, to] = [0, 1].map(|offset| self.values[3 * after + offset]);
                let bend = gap_s * t * (1.0 - t) * (leaving * (1.0 - t) - arriving * t);
                from.lerp(to, t * t * (3.0 - 2.0 * t)) + bend
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub drive: AnimationDriver,
    /// The curves for scale, rotation and translation, in that order.
    pub(super) curves: [Curve; 3],
    /// The start and end times of the whole animation that this track belongs to.
    pub(super) span_s: [f32; 2],
    /// The piece's transform is `outer`, times that of the curves, times `inner`.
    pub(super) outer: Affine3A,
    pub(super) inner: Affine3A,
}

impl Track {
    /// A track that turns steadily about `pivot` over `seconds`. `turn` is a rotation vector in radians, of at most a
    /// full circle.
    pub(super) fn turning(pivot: Vec3, turn: Vec3, seconds: f32, drive: AnimationDriver) -> Self {
        let shares = [0.0, 0.25, 0.5, 0.75, 1.0];
        let rotation = Curve {
            times_s: shares.map(|share| share * seconds).into(),
            values: shares.map(|share| Quat::from_scaled_axis(turn * share).into()).into(),
            interpolation: Interpolation::Linear,
        };
        Self {
            drive,
            curves: [Curve::constant(Vec4::ONE), rotation, Curve::constant(Vec4::ZERO)],
            span_s: [0.0, seconds],
            outer: Affine3A::from_translation(pivot),
            inner: Affine3A::from_translation(-pivot),
        }
    }

    pub fn duration_s(&self) -> f64 {
        f64::from(self.span_s[1] - self.span_s[0]).max(1e-6)
    }

    /// The piece's transform at a fraction of the way through the animation, from 0 to 1.
    pub fn transform(&self, share: f32) -> Affine3A {
        self.at(self.span_s[0] + share * (self.span_s[1] - self.span_s[0]))
    }

    /// The piece's transforms at and between the key frames, sampled densely enough to compute its bounds.
    pub(super) fn samples(&self) -> impl Iterator<Item = Affine3A> {
        let gaps = self.curves.iter().flat_map(|curve| curve.times_s.windows(2));
        let times_s = gaps.flat_map(|gap| (0..=8).map(|step| gap[0] + (gap[1] - gap[0]) * step as f32 / 8.0));
        times_s.chain(self.span_s).map(|time_s| self.at(time_s))
    }

    fn at(&self, time_s: f32) -> Affine3A {
        let [scale, rotation, translation] = &self.curves;
        let rotation = unit(rotation.at(time_s, |from, to, t| unit(from).slerp(unit(to), t).into()));
        let [scale, translation] = [scale, translation].map(|curve| curve.at(time_s, Vec4::lerp).truncate());
        self.outer * Affine3A::from_scale_rotation_translation(scale, rotation, translation) * self.inner
    }
}

pub(super) fn unit(rotation: Vec4) -> Quat {
    Quat::from_vec4(rotation.normalize_or(Vec4::W))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_not_taken_for_a_word_that_lies_within_it() {
        let names = ["Gear_Group", "GearSetup", "noseGearUp", "GEAR_UP", "gearup", "entire", "LeftTire.001"];
        let wanted = ["gear-down", "gear-down", "gear-up", "gear-up", "gear-up", "", "wheels"];
        assert_eq!(names.map(AnimationDriver::guess), wanted.map(AnimationDriver::named));
    }
}
