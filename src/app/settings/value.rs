//! Converts a TOML value to the words of a command line.

use std::error::Error;
use std::ffi::OsString;
use std::path::Path;

use clap::{Arg, ArgAction, Command, ValueHint};
use toml::de::DeValue;

use crate::app::options::values::Parsed;
use crate::text::{check_toml_string, quoted};

/// The command-line words that give `arg` this value. An error is a phrase to follow the key's name, such as "must be
/// true or false".
pub(super) fn words(arg: &Arg, value: &DeValue<'_>, folder: &Path) -> Parsed<Vec<OsString>> {
    let flag = arg.get_long().map(|long| format!("--{long}")).or(arg.get_short().map(|short| format!("-{short}")));
    if !arg.get_action().takes_values() {
        let times = match text(value)?.to_lowercase().as_str() {
            "true" | "on" | "yes" => 1,
            "false" | "off" | "no" => 0,
            other => other
                .parse::<u8>()
                .ok()
                .filter(|&n| n <= 1 || matches!(arg.get_action(), ArgAction::Count))
                .ok_or("must be true or false")?,
        };
        return Ok(vec![flag.unwrap_or_default().into(); times.into()]);
    }
    let word = |text: String| {
        check_toml_string(&text)?;
        check(arg, &text).map_err(|cause| format!("cannot be {}: {cause}", quoted(&text)))?;
        let mut word = OsString::from(flag.as_ref().map(|flag| format!("{flag}=")).unwrap_or_default());
        word.push(from_folder(arg, &text, folder));
        Ok(word)
    };
    occurrences(arg, value)?.into_iter().map(word).collect()
}

/// The text of each occurrence of an option on a command line. A table or an array may give a repeatable option
/// several.
fn occurrences(arg: &Arg, value: &DeValue<'_>) -> Parsed<Vec<String>> {
    let repeats = matches!(arg.get_action(), ArgAction::Append);
    match value {
        DeValue::Table(table) if repeats => {
            table.iter().map(|(key, value)| Ok(format!("{}={}", key.get_ref(), text(value.get_ref())?))).collect()
        }
        DeValue::Array(items) if repeats => {
            let all_numbers = items.iter().all(|item| item.get_ref().is_integer() || item.get_ref().is_float());
            match text(value) {
                Ok(list) if all_numbers && !items.is_empty() && check(arg, &list).is_ok() => Ok(vec![list]),
                _ => items.iter().map(|item| text(item.get_ref())).collect(),
            }
        }
        DeValue::Boolean(on) if check(arg, "on").is_ok() && check(arg, "true").is_err() => {
            Ok(vec![if *on { "on" } else { "off" }.into()])
        }
        _ => Ok(vec![text(value)?]),
    }
}

fn text(value: &DeValue<'_>) -> Parsed<String> {
    Ok(match value {
        DeValue::String(text) => text.trim_matches(' ').into(),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix()).map_err(|_| "is too large")?.to_string()
        }
        // Reformatting turns 60.0 into 60, which an option that wants a whole number accepts.
        DeValue::Float(number) => number.as_str().parse::<f64>().map_err(|_| "is not a number")?.to_string(),
        DeValue::Boolean(on) => on.to_string(),
        DeValue::Datetime(time) => time.to_string(),
        DeValue::Array(items) => items.iter().map(|item| text(item.get_ref())).collect::<Parsed<Vec<_>>>()?.join(","),
        DeValue::Table(_) => return Err("needs a value, not a table".into()),
    })
}

/// Runs an option's own parser, so that a bad value is reported with its line in the file.
fn check(arg: &Arg, text: &str) -> Parsed<()> {
    let alone = Arg::new("value")
        .value_parser(arg.get_value_parser().clone())
        .value_delimiter(arg.get_value_delimiter())
        .ignore_case(arg.is_ignore_case_set());
    let Err(error) = Command::new("check").arg(alone).try_get_matches_from(["check", "--", text]) else {
        return Ok(());
    };
    let choices: Vec<String> = arg.get_possible_values().iter().map(|choice| choice.get_name().into()).collect();
    Err(match error.source() {
        Some(cause) => cause.to_string(),
        None if choices.is_empty() => error.kind().to_string(),
        None => format!("choose from {}", choices.join(", ")),
    })
}

/// Resolves a relative path in an option's value against the settings file's folder, and expands `~/`. A value is a
/// path if the option is a `PathBuf`, or holds one after its `=` if its value name is like `N=DB` or `NAME=FILE`.
fn from_folder(arg: &Arg, text: &str, folder: &Path) -> OsString {
    let name = arg.get_value_names().and_then(<[_]>::first).map_or("", |name| name.as_str());
    let path_start = if name.ends_with("=DB") || name.ends_with("=FILE") {
        text.find('=').map(|equals| equals + 1)
    } else {
        matches!(arg.get_value_hint(), ValueHint::AnyPath | ValueHint::FilePath | ValueHint::DirPath).then_some(0)
    };
    match path_start.map(|start| text.split_at(start)) {
        Some((label, path)) if !path.contains("://") && path != "-" => {
            let in_home = path.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
            let mut resolved = OsString::from(label);
            resolved.push(in_home.unwrap_or_else(|| folder.join(path)));
            resolved
        }
        _ => text.into(),
    }
}
