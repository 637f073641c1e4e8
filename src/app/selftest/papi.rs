//! Checks that the PAPI shows a pilot the right colours from below, on and above the glide path.

use glam::DVec2;

use super::Check;
use super::scenes::moved;
use crate::{Camera, Lens, Look, Picture, Pose, Position, Result, RunwayEnd, Surface, View};

/// Each angle of approach, with the colours that ICAO's Annex 14 gives the units, nearest the runway first.
const SIGNALS: [(f64, &str); 5] = [(2.3, "RRRR"), (2.67, "RRRW"), (3.0, "RRWW"), (3.33, "RWWW"), (3.7, "WWWW")];
const DISTANCE_M: f64 = 1500.0;
/// Through this lens the units are about ten pixels apart, as they are in a full picture.
const SIZE_PX: [u32; 2] = [128, 64];
const FOV_DEG: f64 = 4.4;
/// A unit that is dimmer than this level, of 255, counts as dark.
const LEAST_LEVEL: u8 = 60;

/// `draw` gives the picture of a view, and `night` is the view to start from.
pub(super) fn check(runway: &RunwayEnd, night: View, mut draw: impl FnMut(View) -> Result<Picture>) -> Result<Check> {
    let mut passed = true;
    let mut details = Vec::new();
    for (angle_deg, expected) in SIGNALS {
        let camera = camera_on_approach(runway, angle_deg);
        let mut view = night;
        view.camera = camera;
        let picture = draw(view)?;
        let seen = String::from_iter(runway.papi.iter().map(|&unit| colour_at(&picture, project(&camera, unit))));
        passed &= seen == expected;
        let remark = if seen == expected { String::new() } else { format!(", not {expected}") };
        details.push(format!("{seen} from {angle_deg}°{remark}"));
    }
    Ok(Check { name: "papi", passed, detail: details.join("; ") })
}

/// A camera that looks down at the PAPI, at an angle above the horizontal there.
fn camera_on_approach(runway: &RunwayEnd, angle_deg: f64) -> Camera {
    let unit = runway.papi[1];
    let place = moved(unit, runway.heading_deg, -DISTANCE_M, 0.0);
    let position = place.at_height(unit.height_m + DISTANCE_M * angle_deg.to_radians().tan());
    let pose = Pose { position, look: Look::new(runway.heading_deg, -angle_deg, 0.0) };
    Camera { pose, lens: Lens::new(SIZE_PX, FOV_DEG) }
}

/// Where a place ahead of the camera appears, in pixels from the picture's top left corner.
fn project(camera: &Camera, place: Position) -> DVec2 {
    DVec2::from(camera.project(Surface::Wgs84, place).expect("the camera faces the PAPI")) + 0.5
}

/// `R` for red, `W` for white, `-` for dark and `?` for any other colour.
fn colour_at(picture: &Picture, point_px: DVec2) -> char {
    let pixel = point_px.as_uvec2();
    let [red, green, blue] = picture.pixels[(pixel.y * SIZE_PX[0] + pixel.x) as usize];
    if red.max(green).max(blue) < LEAST_LEVEL {
        '-'
    } else if green.max(blue) < red / 2 {
        'R'
    } else if red.min(green).min(blue) > red.max(green).max(blue) / 2 {
        'W'
    } else {
        '?'
    }
}
