//! Encodes a frame's KLV metadata: a MISB ST 0601 local set, with all the items that ST 0902 requires.

use std::cmp::Ordering;

use glam::{DVec3, EulerRot};

use super::h264::{ClockStep, TimeStamp};
use crate::geo::{Position, Surface};
use crate::output::FrameMetadata;
use crate::scene::{Placement, Sensor};

const KEY: [u8; 16] = [0x06, 0x0e, 0x2b, 0x34, 0x02, 0x0b, 0x01, 0x01, 0x0e, 0x01, 0x03, 0x01, 0x01, 0, 0, 0];
const VERSION: u8 = 17;
const CORNER_OFFSET_DEG: f64 = 0.075;
const HEIGHTS_M: [f64; 2] = [-900.0, 19_000.0];
const EXTENDED_HEIGHTS_M: [f64; 2] = [-900.0, 40_000.0];
const WIDTHS_M: [f64; 2] = [0.0, 10e3];
const EXTENDED_WIDTHS_M: [f64; 2] = [0.0, 1500e3];
/// The ST 0102 security local set: unclassified, with ZZ as both the classifying and the object country. ISO 3166
/// leaves that code to its users.
const SECURITY: &[u8] = b"\x01\x01\x01\x02\x01\x01\x03\x04//ZZ\x0c\x01\x01\x0d\x04\0Z\0Z\x16\x02\x00\x0c";

/// The state of one video's metadata that lasts from frame to frame: its clock and its identifier.
pub(super) struct KlvEncoder {
    /// The Unix time of the video's start, by the metadata's clock. It moves when that clock is set.
    start_s: f64,
    /// The scene's Unix time in the last frame, if it had one.
    scene_time: Option<f64>,
    /// A UUID, for ST 1204's minor identifier.
    id: u128,
}

impl KlvEncoder {
    pub fn new(start_s: f64) -> Self {
        const FIXED: u128 = 0xf << 76 | 3 << 62;
        const VERSION_4: u128 = 4 << 76 | 2 << 62;
        Self { start_s, scene_time: None, id: fastrand::u128(..) & !FIXED | VERSION_4 }
    }

    /// The time stamp of the frame that is `elapsed_s` into the video. The clock is set to the scene's time whenever
    /// that first appears or jumps by over a second. In between it runs on, even if the scene's time stands still.
    pub fn time_stamp(&mut self, scene_time: Option<f64>, elapsed_s: f64) -> TimeStamp {
        let before = std::mem::replace(&mut self.scene_time, scene_time);
        let old_start_s = self.start_s;
        if let Some(time) = scene_time.filter(|time| before.is_none_or(|before| (time - before).abs() > 1.0)) {
            self.start_s = time - elapsed_s;
        }
        let is_first_frame = elapsed_s == 0.0;
        let step = match self.start_s.total_cmp(&old_start_s) {
            Ordering::Greater if !is_first_frame => ClockStep::SetForward,
            Ordering::Less if !is_first_frame => ClockStep::SetBack,
            _ => ClockStep::Ran,
        };
        TimeStamp { unix_us: ((self.start_s + elapsed_s) * 1e6).round() as u64, step }
    }

    /// Encodes one frame's KLV packet. This waits for the terrain's data, to find where the camera's footprint lies.
    pub fn packet(&self, shot: &FrameMetadata, time: TimeStamp) -> Vec<u8> {
        let mut set = LocalSet::default();
        set.add(2, &time.unix_us.to_be_bytes());
        set.add(3, b"Simulation");
        set.add(10, b"Ridgeline");
        set.add(11, sensor_name(shot.sensor));
        set.add(12, b"Geodetic WGS84");
        set.add_attitudes(shot);
        set.add_footprint(shot);
        set.add(48, SECURITY);
        set.add(65, &[VERSION]);
        set.add(94, &[&[1, 2], &self.id.to_be_bytes()[..]].concat());
        set.finish()
    }
}

fn sensor_name(sensor: Sensor) -> &'static [u8] {
    match sensor {
        Sensor::Off => b"EO",
        Sensor::NightVision => b"EO night vision",
        Sensor::WhiteHot => b"IR white hot",
        Sensor::BlackHot => b"IR black hot",
    }
}

#[derive(Default)]
struct LocalSet(Vec<u8>);

impl LocalSet {
    /// Appends one item. Every tag and length here is under 128, and so takes one byte.
    fn add(&mut self, tag: u8, value: &[u8]) {
        self.0.extend([tag, value.len() as u8].iter().chain(value));
    }

    /// Appends a value, with its range mapped onto an unsigned integer of `bytes` bytes. A value that is unknown or out
    /// of range is left out, since strict readers refuse an item of no length.
    fn add_unsigned(&mut self, tag: u8, bytes: usize, [least, most]: [f64; 2], value: Option<f64>) {
        let Some(value) = value.filter(|value| (least..=most).contains(value)) else { return };
        let steps = ((value - least) / (most - least) * ((1u64 << (8 * bytes)) - 1) as f64).round() as u64;
        self.add(tag, &steps.to_be_bytes()[8 - bytes..]);
    }

    /// Appends a value, with ±`most` mapped onto a signed integer of `bytes` bytes. The most negative integer says that
    /// the value is off the earth, or out of range.
    fn add_signed(&mut self, tag: u8, bytes: usize, most: f64, value: Option<f64>) {
        let largest = (1i64 << (8 * bytes - 1)) - 1;
        let steps = value
            .filter(|value| value.abs() <= most)
            .map_or(-largest - 1, |value| (value / most * largest as f64).round() as i64);
        self.add(tag, &steps.to_be_bytes()[8 - bytes..]);
    }

    /// Appends a place's latitude under `tag`, and its longitude under the next tag.
    fn add_place(&mut self, tag: u8, place: Option<Position>) {
        self.add_signed(tag, 4, 90.0, place.map(|place| place.north));
        self.add_signed(tag + 1, 4, 180.0, place.map(|place| signed_deg(place.east)));
    }

    /// Appends a value in three bytes by ST 1201's mapping, which scales the range by a power of two to fit in 23 bits.
    /// A value out of range is left out.
    fn add_extended(&mut self, tag: u8, [least, most]: [f64; 2], value: f64) {
        if (least..=most).contains(&value) {
            let steps_per_unit = (23.0 - (most - least).log2().ceil()).exp2();
            let steps = ((value - least) * steps_per_unit) as u32;
            self.add(tag, &steps.to_be_bytes()[1..]);
        }
    }

    fn add_attitudes(&mut self, shot: &FrameMetadata) {
        let eye = Placement::from_pose(shot.site.surface(), shot.camera.pose);
        // The platform's attitude is taken at the eye's position, so that it and the sensor's share one horizon.
        let platform = shot.site.export_pose(Placement { position: eye.position, ..shot.platform });
        let [heading, pitch, roll] = platform.look.numbers().map(Some);
        self.add_unsigned(5, 2, [0.0, 360.0], heading);
        self.add_signed(6, 2, 20.0, pitch);
        self.add_signed(7, 2, 50.0, roll);
        self.add_signed(90, 4, 90.0, pitch);
        self.add_signed(91, 4, 90.0, roll);
        self.add_place(13, Some(platform.position));
        self.add_unsigned(15, 2, HEIGHTS_M, Some(platform.position.height_m));
        if platform.position.height_m > HEIGHTS_M[1] {
            let (geocentric, _) = shot.site.export_geocentric(shot.camera.pose.position);
            self.add_extended(104, EXTENDED_HEIGHTS_M, Surface::Wgs84.locate(geocentric).height_m);
        }

        let lens = shot.camera.lens;
        let angle_deg = |from: f64, to: f64| Some((to.atan() - from.atan()).to_degrees());
        self.add_unsigned(16, 2, [0.0, 180.0], angle_deg(lens.left, lens.right));
        self.add_unsigned(17, 2, [0.0, 180.0], angle_deg(lens.bottom, lens.top));
        let [azimuth, elevation, twist] =
            <[f64; 3]>::from(shot.platform.offset_of(eye).attitude.to_euler(EulerRot::ZYX)).map(f64::to_degrees);
        self.add_unsigned(18, 4, [0.0, 360.0], Some(azimuth.rem_euclid(360.0)));
        self.add_signed(19, 4, 180.0, Some(elevation));
        self.add_unsigned(20, 4, [0.0, 360.0], Some(twist.rem_euclid(360.0)));
    }

    fn add_footprint(&mut self, shot: &FrameMetadata) {
        let site = &shot.site;
        let eye = Placement::from_pose(site.surface(), shot.camera.pose);
        let lens = shot.camera.lens;
        let seen = |right: f64, up: f64| {
            site.seen_along(eye.position, (eye.attitude * DVec3::new(1.0, right, -up)).normalize())
        };
        let centre = seen(lens.left.midpoint(lens.right), lens.bottom.midpoint(lens.top));
        let range_m = centre.map(|place| site.surface().world(place).distance(eye.position));
        let centre = centre.map(|place| site.export_msl(place));
        self.add_unsigned(21, 4, [0.0, 5e6], range_m);
        match range_m.map(|range_m| range_m * (lens.right - lens.left)) {
            Some(width_m) if width_m > WIDTHS_M[1] => self.add_extended(96, EXTENDED_WIDTHS_M, width_m),
            width_m => self.add_unsigned(22, 2, WIDTHS_M, width_m),
        }
        self.add_place(23, centre);
        self.add_unsigned(25, 2, HEIGHTS_M, centre.map(|place| place.height_m));
        let corners =
            [(lens.left, lens.top), (lens.right, lens.top), (lens.right, lens.bottom), (lens.left, lens.bottom)];
        for ((right, up), number) in corners.into_iter().zip(0..) {
            let corner = seen(right, up).map(|place| site.export_msl(place));
            let both = corner.zip(centre);
            self.add_signed(
                26 + 2 * number,
                2,
                CORNER_OFFSET_DEG,
                both.map(|(corner, centre)| corner.north - centre.north),
            );
            self.add_signed(
                27 + 2 * number,
                2,
                CORNER_OFFSET_DEG,
                both.map(|(corner, centre)| signed_deg(corner.east - centre.east)),
            );
            self.add_place(82 + 2 * number, corner);
        }
    }

    /// Returns the whole packet: the key, the length, the items, and a checksum that is the sum of all the 16-bit words
    /// before it.
    fn finish(self) -> Vec<u8> {
        let length = (self.0.len() as u16 + 4).to_be_bytes();
        let length: &[u8] = if length[0] == 0 { &[0x81, length[1]] } else { &[0x82, length[0], length[1]] };
        let mut packet = [&KEY, length, &self.0, &[1, 2]].concat();
        let word = |pair: &[u8]| u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]);
        packet.extend(packet.chunks(2).map(word).fold(0, u16::wrapping_add).to_be_bytes());
        packet
    }
}

fn signed_deg(angle_deg: f64) -> f64 {
    (angle_deg + 180.0).rem_euclid(360.0) - 180.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_that_a_host_sets_late_is_taken_up_and_runs_on() {
        let mut mission = KlvEncoder::new(1000.0);
        let frames = [(None, 0.0), (Some(50.0), 2.0), (Some(50.0), 9.0), (Some(90.0), 10.0)];
        let stamps = frames.map(|(scene_time, elapsed_s)| mission.time_stamp(scene_time, elapsed_s));
        assert_eq!(stamps.map(|stamp| stamp.unix_us / 1_000_000), [1000, 50, 57, 90]);
        let steps = [ClockStep::Ran, ClockStep::SetBack, ClockStep::Ran, ClockStep::SetForward];
        assert_eq!(stamps.map(|stamp| stamp.step), steps);
    }
}
