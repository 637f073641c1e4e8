//! `ridgeline selftest`: the acceptance run for a new machine.

use std::path::{Path, PathBuf};

use crate::app::demo;
use crate::app::options::{DeviceOptions, values};
use crate::app::selftest::{Length, Report, SceneName, SceneReport, Tester};
use crate::app::terminal::print;
use crate::{Database, Engine, Error, Ground, Result};

const GPU_SIZES: [[u32; 2]; 2] = [[1920, 1080], [3840, 2160]];
const SOFTWARE_SIZES: [[u32; 2]; 1] = [[480, 270]];

#[derive(Debug, clap::Args)]
pub(crate) struct SelftestArgs {
    /// Draw at this size alone, from 160x90 up [default: 1920x1080 and 3840x2160, or 480x270 on a software driver]
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<[u32; 2]>,

    /// Time this many frames of each scene [default: 360, or as many as take 5 s]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    frames: Option<u32>,

    /// Fly only these scenes
    #[arg(long, value_name = "NAME", value_enum, num_args = 1..)]
    scene: Vec<SceneName>,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    /// Keep the pictures and the report in this folder
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,

    #[command(flatten)]
    device: DeviceOptions,
}

/// A smaller picture has too few pixels of the island to check.
fn size(text: &str) -> values::Parsed<[u32; 2]> {
    let size = Some(values::size(text)?).filter(|&[width, height]| width >= 160 && height >= 90);
    size.ok_or_else(|| "the checks need at least 160x90 pixels".into())
}

impl SelftestArgs {
    pub fn run(self) -> Result<()> {
        if let Some(folder) = &self.output {
            std::fs::create_dir_all(folder).map_err(|cause| Error::io("make the folder", folder, cause))?;
        }
        let mut report = Report::default();
        let outcome = self.fly(&mut report);
        report.finish(outcome.as_ref().err());

        let json = serde_json::to_string_pretty(&report).expect("a report is plain data");
        print(if self.json { json.clone() } else { report.to_string() })?;
        if let Some(folder) = &self.output {
            write_line(&folder.join("report.json"), json)?;
            write_line(&folder.join("report.txt"), report.to_string())?;
        }
        outcome?;
        match report.failures().count() {
            0 => Ok(()),
            count => Err(Error::graphics(format!("the picture is wrong: {count} of its checks failed"))),
        }
    }

    /// Adds each scene to the report as it ends, so that a lost device leaves those that came before.
    fn fly(&self, report: &mut Report) -> Result<()> {
        let options = self.device.renderer();
        let usual_sizes: &[[u32; 2]] = if Engine::would_use_software(&options)? { &SOFTWARE_SIZES } else { &GPU_SIZES };
        let sizes = self.size.as_ref().map_or(usual_sizes, std::slice::from_ref);
        let length = self.frames.map_or(Length::Usual, Length::Frames);

        let ground = Ground::new(&Database::open(demo::database()?)?);
        let mut tester = Tester::new(&ground, options)?;
        report.describe(tester.engine());
        for name in SceneName::ALL.into_iter().filter(|name| self.scene.is_empty() || self.scene.contains(name)) {
            for &size @ [width, height] in sizes {
                log::info!("flying {name} at {width}x{height}");
                let (timing, checks, picture) = tester.test(name, size, length)?;
                report.scenes.push(SceneReport { name, size, timing, checks });
                if let Some(folder) = &self.output {
                    picture.save(folder.join(format!("{name}-{width}x{height}.png")))?;
                }
            }
        }
        tester.close()
    }
}

fn write_line(path: &Path, text: String) -> Result<()> {
    std::fs::write(path, text + "\n").map_err(|cause| Error::io("write", path, cause))
}
