//! `-h`: the options that most people need, in few words, on a screen of 80 by 24.

use clap::{Arg, Command};

type Brief = (&'static str, &'static str);

const EYE: Brief = ("eye", "Where the eye is: LAT,LON,ALT");
const LOOK: Brief = ("look", "Where it looks, in degrees");
const APPROACH: Brief = ("approach", "Start on a runway's glide path");
const ROUTE: Brief = ("route", "Fly a table of rows, or a track");
const SIZE: Brief = ("size", "The picture's size");
const TOLERANCE: Brief = ("tolerance", "The most error, in pixels");
const TIME: Brief = ("time", "Such as 2025-06-21T18:30:00Z");
const METAR: Brief = ("metar", "The weather, from a report");
const CONFIG: Brief = ("config", "Take options from a TOML file");

const FLY: &[Brief] = &[
    EYE,
    LOOK,
    APPROACH,
    ROUTE,
    SIZE,
    TIME,
    METAR,
    ("dis", "Listen to a DIS exercise"),
    ("cigi", "Serve a CIGI host"),
    ("fdm", "Ride a flight model's aircraft"),
    ("video", "H.264 to .mp4, .ts or udp://"),
    CONFIG,
];
const RENDER: &[Brief] = &[
    ("output", "The picture to write"),
    EYE,
    LOOK,
    APPROACH,
    ("fov", "The horizontal field of view"),
    SIZE,
    TIME,
    METAR,
    ("range", "Also write each pixel's distance"),
    CONFIG,
];
const BENCH: &[Brief] = &[
    ROUTE,
    ("frames", "Stop after this many frames"),
    ("live", "Fly at 60 Hz, as `fly` does"),
    ("no-draw", "Do only the CPU's work"),
    SIZE,
    TOLERANCE,
    ("stats", "Write a line of JSON for each frame"),
    CONFIG,
];
const IMPORT: &[Brief] = &[
    ("dem", "Elevation: files, folders or tiles"),
    ("imagery", "Photos to lay over it"),
    ("runways", "OurAirports' runways.csv"),
    ("features", "OpenStreetMap, or other vectors"),
    ("land-cover", "ESA WorldCover, or other classes"),
    ("bounds", "Take only this, in degrees"),
    ("output", "The database to write"),
    CONFIG,
];

/// Cuts down the help of the commands that have many options. The other commands have few enough to show them all.
pub(super) fn shortened(program: Command) -> Command {
    let compare: &[Brief] = &[ROUTE, SIZE, TOLERANCE, CONFIG];
    let commands = [("fly", FLY), ("render", RENDER), ("bench", BENCH), ("compare", compare), ("import", IMPORT)];
    commands.into_iter().fold(program, |program, (name, briefs)| {
        let more = format!("`ridgeline {name} --help` explains every option.");
        program.mut_subcommand(name, |command| command.mut_args(|arg| brief(arg, briefs)).after_help(more))
    })
}

fn brief(arg: Arg, briefs: &[Brief]) -> Arg {
    let Some(long) = arg.get_long() else { return arg };
    let Some(rank) = briefs.iter().position(|(name, _)| *name == long) else { return arg.hide(true) };
    let takes_values = arg.get_action().takes_values();
    arg.help(briefs[rank].1).long_help(None).help_heading(None).display_order(rank).hide_default_value(takes_values)
}
