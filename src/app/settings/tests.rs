use clap::{CommandFactory, Parser};

use super::*;
use crate::app::options::values;

#[derive(Parser)]
enum Program {
    Fly {
        database: Option<PathBuf>,
        #[arg(long, value_parser = values::numbers::<3>, conflicts_with = "route")]
        eye: Option<[f64; 3]>,
        #[arg(long)]
        route: Option<PathBuf>,
        #[arg(long, value_parser = values::numbers::<2>)]
        pair: Vec<[f64; 2]>,
        #[arg(long)]
        exercise: Vec<u8>,
        #[arg(long, value_name = "N=DB")]
        numbered: Vec<String>,
        #[arg(long, value_parser = ["on", "off"], default_value = "on")]
        morph: String,
        #[arg(long)]
        texture_pages: Option<u32>,
        #[arg(long)]
        time: Option<String>,
        #[arg(long)]
        headless: bool,
    },
    Render {
        #[arg(short, long)]
        output: PathBuf,
        #[arg(long)]
        texture_pages: Option<u32>,
    },
}

/// The words that a file adds to `line`, with `@` for the file's folder.
fn added(file: impl AsRef<[u8]>, line: &str) -> Result<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rig.toml");
    std::fs::write(&path, file).unwrap();
    let mut line: Vec<OsString> = format!("ridgeline {line} --config").split(' ').map(Into::into).collect();
    line.push(path.into());
    let program = with_config_option(Program::command());
    let expanded = expand(program.clone(), line.clone())?;
    program.try_get_matches_from(&expanded).unwrap();
    let words = expanded[2..2 + expanded.len() - line.len()].join(" ".as_ref());
    Ok(words.to_str().unwrap().replace(folder.path().to_str().unwrap(), "@"))
}

#[test]
fn each_kind_of_value_becomes_its_option() {
    for (file, expected) in [
        ("eye = [-1, 2.5, 1_000]", "--eye=-1,2.5,1000"),
        ("eye = '-1,2.5,3'", "--eye=-1,2.5,3"),
        ("pair = [1, 2]", "--pair=1,2"),
        ("pair = [[1, 2], '3,4']", "--pair=1,2 --pair=3,4"),
        ("exercise = [1, 2]", "--exercise=1 --exercise=2"),
        ("morph = false\nheadless = true", "--headless --morph=off"),
        ("headless = false", ""),
        ("route = 'a.csv'\n[fly]\neye = [1, 2, 3]", "--eye=1,2,3"),
        ("Texture_Pages = 64.0", "--texture-pages=64"),
        ("time = 2024-06-01T09:30:00Z", "--time=2024-06-01T09:30:00Z"),
        ("database = 'a.rdg'\nroute = '/b.csv'", "@/a.rdg --route=/b.csv"),
        ("[numbered]\n1 = 'a.rdg'\n2 = 'http://localhost/b'", "--numbered=1=@/a.rdg --numbered=2=http://localhost/b"),
    ] {
        assert_eq!(added(file, "fly").unwrap(), expected);
    }
}

#[test]
fn the_command_line_wins_and_then_the_commands_own_table() {
    let file = "texture-pages = 1\neye = [1, 2, 3]\npair = [1, 2]\n[render]\ntexture-pages = 2\noutput = 'a.png'";
    assert_eq!(added(file, "fly").unwrap(), "--eye=1,2,3 --pair=1,2 --texture-pages=1");
    assert_eq!(added(file, "fly --texture-pages 3 --pair 5,6 --route r.csv").unwrap(), "");
    assert_eq!(added(file, "render").unwrap(), "--output=@/a.png --texture-pages=2");
}

#[test]
fn a_file_is_read_as_windows_saves_it() {
    let text = "\u{feff}# Höhe\r\nroute = 'Zürich.csv'\r\n";
    assert_eq!(added(text, "fly").unwrap(), "--route=@/Zürich.csv");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(added(utf16, "fly").unwrap(), "--route=@/Zürich.csv");
    assert_eq!(added(b"# H\xf6he\nheadless = true", "fly").unwrap(), "--headless");
}

#[test]
fn utf_16_with_no_byte_order_mark_is_refused_as_such() {
    let utf16: Vec<u8> = "headless = true".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let message = added(utf16, "fly").unwrap_err().to_string();
    assert!(message.contains("UTF-16 with no byte-order mark") && message.contains("in UTF-8"), "{message}");
}

#[test]
fn a_mistake_gets_its_line_and_its_remedy() {
    for (file, expected) in [
        (
            &b"\ntexture-paegs = 1"[..],
            "line 2: `texture-paegs` is not an option of `fly`; the nearest is `texture-pages`",
        ),
        (b"[render]\nouptut = 'a'", "line 2: `ouptut` is not an option of `render`; the nearest is `output`"),
        (b"[rendr]\noutput = 'a'", "the nearest is `render`"),
        (b"morph = 'maybe'", "line 1: `morph` cannot be `maybe`: choose from on, off"),
        (b"\n\neye = [1, 2]", "line 3: `eye` cannot be `1,2`: give 3 numbers"),
        (b"headless = 7", "`headless` must be true or false"),
        (b"texture_pages = 1\ntexture-pages = 2", "is set twice"),
        (b"\neye = 1,2,3", "line 2: "),
        (b"route = \"C:\\new.csv\"", "'single quotes'"),
        (b"route = 'Z\xfcrich.csv'", "save the file as UTF-8"),
        (b"route =\xa0'a.csv'", "save the file as UTF-8"),
    ] {
        let message = added(file, "fly").unwrap_err().to_string();
        assert!(message.contains("rig.toml, line") && message.contains(expected), "{message} lacks {expected}");
    }
}

#[test]
fn a_no_break_space_is_a_space_except_within_a_string() {
    let file = "# it's pasted\n\u{a0}time\u{202f}=\u{a0}\"a\\\"\u{a0}b\"\u{a0}\n";
    assert_eq!(added(file, "fly").unwrap(), "--time=a\"\u{a0}b");
}
