//! The TOML format of a catalogue file, which assigns models and effects to entity types.

use std::{collections::BTreeMap, path::Path, path::PathBuf};

use glam::{DAffine3, DVec3};
use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::Pattern;
use crate::scene::{AnimationDriver, Craft, Effect, EffectSet, ModelId, ModelSetup, Models, euler_rotation};
use crate::text::{Text, check_toml_string, quoted};
use crate::{Error, Result};

const MAX_FILE_MIB: u64 = 4;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    #[serde(default)]
    pub model: Vec<Entry>,
    #[serde(default)]
    pub component: Vec<Component>,
}

/// A `[[component]]` table: the effects and damage that a CIGI entity shows while a component is in a listed state.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Component {
    pub id: u16,
    pub state: List<u8>,
    pub effects: Option<Effects>,
    pub damage: Option<u8>,
}

/// A set of effects, written in the file as one effect's name or as a list of names.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effects(pub EffectSet);

impl<'de> Deserialize<'de> for Effects {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        let names = List::<String>::deserialize(source)?;
        let effect = |name: &String| Effect::deserialize(name.as_str().into_deserializer());
        names.items().iter().map(effect).collect::<Result<_, _>>().map(Self)
    }
}

/// A `[[model]]` table: some entity types, and the model and effects that they get.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Entry {
    dis: Option<List<String>>,
    cigi: Option<List<u16>>,
    #[serde(default)]
    fdm: bool,
    pub file: Option<Spanned<PathBuf>>,
    builtin: Option<String>,
    scale: Option<f64>,
    /// The model's rotation, as heading, pitch and roll in degrees.
    turn: Option<[f64; 3]>,
    /// The model's translation: forward, right and down, in metres.
    offset: Option<[f64; 3]>,
    /// Maps the name of a glTF node or animation to the ids of the articulated parts that move it.
    parts: Option<BTreeMap<String, List<u32>>>,
    /// Maps the name of a glTF node or animation to the name of the [`AnimationDriver`] that plays it.
    animations: Option<BTreeMap<String, String>>,
    lights: Option<Craft>,
    pub effects: Option<Effects>,
}

#[derive(Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "expected one value or a list: DIS types and effects in quotes, and CIGI types and parts as numbers"
)]
pub(super) enum List<T> {
    One(T),
    Many(Vec<T>),
}

impl<T> List<T> {
    pub(super) fn items(&self) -> &[T] {
        match self {
            Self::One(item) => std::slice::from_ref(item),
            Self::Many(items) => items,
        }
    }
}

impl File {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let text = Text::read(path, "catalogue of models", MAX_FILE_MIB)?.with_plain_spaces();
        let fault = |offset: usize, cause: &str| {
            Error::input(format!("{}, line {}: {}", path.display(), text.line_at(offset), cause.replace('\n', "; ")))
        };
        let mut catalogue: Self = toml::from_str(&text.content).map_err(|cause| {
            let offset = cause.span().map_or(0, |span| span.start);
            fault(offset, &format!("{}{}", cause.message(), text.encoding_hint_at(offset)))
        })?;
        for file in catalogue.model.iter_mut().filter_map(|entry| entry.file.as_mut()) {
            let name = file.get_ref().to_string_lossy();
            check_toml_string(&name).map_err(|cause| fault(file.span().start, &format!("`file` {cause}")))?;
            *file.get_mut() = path.with_file_name("").join(file.get_ref());
        }
        Ok(catalogue)
    }
}

impl Entry {
    pub(super) fn patterns(&self) -> Result<Vec<Pattern>, String> {
        let mut patterns: Vec<_> = self.cigi.iter().flat_map(List::items).copied().map(Pattern::Cigi).collect();
        for text in self.dis.iter().flat_map(List::items) {
            let fault = || format!("{text:?} is not a DIS type; write up to seven numbers or stars, as in \"1.1.*.6\"");
            patterns.push(Pattern::dis(text).ok_or_else(fault)?);
        }
        patterns.extend(self.fdm.then_some(Pattern::Fdm));
        if patterns.is_empty() {
            Err("give the types that it is for, as `dis` or `cigi`, or `fdm = true`".into())
        } else {
            Ok(patterns)
        }
    }

    pub(super) fn load(&self, models: &mut Models) -> Result<Option<ModelId>, String> {
        match (&self.file, &self.builtin) {
            (Some(file), None) => models.load(file.get_ref(), &self.setup()?, self.craft()?).map(Some),
            (None, _) if self.scale.is_some() || self.turn.is_some() || self.offset.is_some() => {
                Err("`scale`, `turn` and `offset` go with `file`, not `builtin`".into())
            }
            (None, _) if self.parts.is_some() => Err("`parts` goes with `file`, not `builtin`".into()),
            (None, _) if self.animations.is_some() => Err("`animations` goes with `file`, not `builtin`".into()),
            (None, _) if self.lights.is_some() => Err("`lights` goes with `file`, not `builtin`".into()),
            (None, Some(name)) if name.eq_ignore_ascii_case("none") => Ok(None),
            (None, Some(name)) => ModelId::builtin(name).map(Some).map_err(|cause| cause + ", or none"),
            (None, None) if self.effects.is_some() => Ok(None),
            _ => Err("give either `file` or `builtin`, or only `effects`".into()),
        }
    }

    /// The set of lights that the model carries: the entry's `lights`, or else the usual set for its types' domain.
    fn craft(&self) -> Result<Craft, String> {
        let of_domain = |pattern: Pattern| match pattern {
            Pattern::Dis([Some(1), Some(1), ..]) => Some(Craft::Vehicle),
            Pattern::Dis([Some(1), Some(2), ..]) | Pattern::Fdm => Some(Craft::Aircraft),
            Pattern::Dis([Some(1), Some(3), ..]) => Some(Craft::Ship),
            _ => None,
        };
        Ok(self.lights.or(self.patterns()?.into_iter().find_map(of_domain)).unwrap_or_default())
    }

    fn transform(&self) -> Result<DAffine3, String> {
        let scale = self.scale.unwrap_or(1.0);
        let offset = self.offset.unwrap_or_default();
        let turn = euler_rotation(self.turn.unwrap_or_default().map(f64::to_radians));
        if scale > 0.0 && scale.is_finite() && turn.is_finite() && DVec3::from(offset).is_finite() {
            return Ok(DAffine3::from_scale_rotation_translation(DVec3::splat(scale), turn, offset.into()));
        }
        Err("`scale` must be above zero, and it, `turn` and `offset` must be finite".into())
    }

    fn setup(&self) -> Result<ModelSetup, String> {
        let animation = |(name, drive): (&String, &String)| match AnimationDriver::named(drive) {
            Some(drive) => Ok((name.clone(), drive)),
            None => Err(format!("{} cannot play an animation; there are {}", quoted(drive), AnimationDriver::NAMES)),
        };
        Ok(ModelSetup {
            transform: self.transform()?,
            parts: self.parts.iter().flatten().map(|(name, ids)| (name.clone(), ids.items().to_vec())).collect(),
            animations: self.animations.iter().flatten().map(animation).collect::<Result<_, _>>()?,
            ..ModelSetup::default()
        })
    }
}
