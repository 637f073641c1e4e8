//! What video adds to the frame's own thread, and what more channels add to memory: `cargo bench --bench outputs`.

#[allow(dead_code)]
mod cost;
mod live;

use std::path::Path;

use live::{Result, alternate, means, ridgeline};

const FLY: &str = "fly island.rdg --headless --quality high --approach ZZZZ/15";

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    ridgeline(folder, "generate -o island.rdg --features")?;
    channels(folder)?;
    video(folder)
}

/// The sides are flown alone too, since one looks at a forest and the other at the sea.
fn channels(folder: &Path) -> Result<()> {
    for (side, turn_deg) in [("left", -60), ("right", 60)] {
        std::fs::write(folder.join(side), format!("view-offset = [{turn_deg}, 0]"))?;
    }
    for size in ["640x360", "1920x1080"] {
        let peak_mib = |more: &str| {
            cost::of(folder, &format!("{FLY} --size {size} --settle --frames 5 {more}")).map(|cost| cost.peak_mib)
        };
        let [left, centre, right] = [-60, 0, 60].map(|turn_deg| peak_mib(&format!("--view-offset={turn_deg},0")));
        let [left, centre, right, all] = [left?, centre?, right?, peak_mib("--channel left right")?];
        println!("{size}: {left:.0}, {centre:.0} and {right:.0} MiB alone, and {all:.0} MiB together");
        println!(
            "    {:.2} times the centre, and {:.2} times the most",
            all / centre,
            all / left.max(centre).max(right)
        );
    }
    Ok(())
}

fn video(folder: &Path) -> Result<()> {
    let options = ["", "--video flight.ts"];
    let runs =
        alternate(|run| means(folder, &format!("{FLY} --size 1920x1080 --frames 60 {}", options[run]), ["cpu_ms"]))?;
    let [[plain_ms], [video_ms]] = runs;
    println!("at 1920x1080: {plain_ms:.3} ms a frame, and {video_ms:.3} ms with video: {:+.3} ms", video_ms - plain_ms);
    Ok(())
}
