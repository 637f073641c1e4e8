//! Several channels of one display.

use super::live::folder_with;
use super::*;
use crate::support::run;

#[test]
fn three_off_axis_channels_side_by_side_are_one_wide_picture() {
    let hills = |x: usize, y: usize| 400.0 + 300.0 * (x as f32 / 17.0).sin() * (y as f32 / 11.0).cos();
    let terrain = Heightmap::from_fn([257, 257], hills)
        .geodetic(Position::geodetic(37.5, -122.5, 0.0), [0.2 / 256.0; 2])
        .imagery([512, 512], |x, y| [(x * 7 % 256) as u8, (y * 5 % 256) as u8, ((x ^ y) & 16) as u8 * 12]);
    let folder = folder_with(terrain);
    let render = |options: String| {
        run(
            folder.path(),
            &format!("render terrain.rdg -o out.png --eye 37.53,-122.43,1500 --look 20,-15,8 {options}"),
        );
        image::open(folder.path().join("out.png")).unwrap().into_rgb8()
    };
    let wide = render("--size 600x150 --fov 90".into());
    let degrees = |pixels: f64| (pixels / 300.0).atan().to_degrees();
    for left in [0, 200, 400] {
        let edges =
            [f64::from(left) - 300.0, f64::from(left) - 100.0, -75.0, 75.0].map(|edge| degrees(edge).to_string());
        let channel = render(format!("--size 200x150 --frustum {}", edges.join(",")));
        let differs = |&(x, y, pixel): &(u32, u32, &image::Rgb<u8>)| {
            pixel.0.iter().zip(wide.get_pixel(left + x, y).0).any(|(own, wide)| own.abs_diff(wide) > 4)
        };
        let strays = channel.enumerate_pixels().filter(differs).count();
        assert!(strays < 200 * 150 / 500, "{strays} pixels differ in the channel from column {left}");
    }
}
