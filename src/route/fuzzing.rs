//! The route reader, for `fuzz/`.

use super::{Route, Text};
use crate::Surface;

/// Reads `bytes` as a route. Panics unless they are refused with a one-line message, or give a flight that is finite
/// throughout.
pub fn route(bytes: &[u8]) {
    let Some(text) = Text::decode(bytes) else { return };
    for surface in [Surface::Flat, Surface::Wgs84] {
        match Route::parse(&text.content, surface) {
            Err(fault) => assert!(!fault.cause.contains(char::is_control), "{fault:?}"),
            Ok(route) => {
                for step in 0..=16 {
                    let pose = route.pose_over(route.duration_s() * f64::from(step) / 16.0, |_| Ok(0.0)).unwrap();
                    let numbers = [surface.numbers(pose.position), pose.look.numbers()];
                    assert!(numbers.as_flattened().iter().all(|number| number.is_finite()), "{pose:?}");
                }
            }
        }
    }
}
