//! Maps the hosts' entity types to models and effects, and CIGI components to effects.

mod file;

use std::path::{Path, PathBuf};

use toml::Spanned;

use self::file::{Component, File};
use crate::scene::{Effect, EffectSet, Entity, EntityId, ModelId, Models, Scene, model_files};
use crate::{Error, Result};

/// Each built-in model's name, DIS type patterns and CIGI type, in matching order. The box is the fallback.
const BUILTIN_TYPES: [(&str, &[&str], u16); 10] = [
    ("tank", &["1.1.*.1", "1.1.*.2", "1.1.*.4"], 1),
    ("truck", &["1.1"], 2),
    ("helicopter", &["1.2.*.20", "1.2.*.21", "1.2.*.22", "1.2.*.23", "1.2.*.24", "1.2.*.25"], 4),
    ("airliner", &["1.2.*.4", "1.2.*.57", "1.2.*.86", "1.2.*.87", "1.2.*.88"], 9),
    ("light-aircraft", &["1.2.*.81", "1.2.*.83", "1.2.*.84"], 10),
    ("aircraft", &["1.2"], 3),
    ("ship", &["1.3", "1.4"], 5),
    ("person", &["3"], 6),
    ("munition", &["2"], 7),
    ("box", &["*"], 8),
];

/// DIS types that get no model, each with its effect: environmentals, radios, expendables and emitters. These patterns
/// are matched before the fallback box.
const BODILESS_TYPES: [(&str, Option<Effect>); 6] = [
    ("4.*.*.0", Some(Effect::Smoke)),
    ("8.*.*.2", Some(Effect::Flare)),
    ("4", None),
    ("7", None),
    ("8", None),
    ("9", None),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EntityType {
    /// A DIS entity type: kind, domain, country, category, subcategory, specific and extra.
    Dis([u16; 7]),
    Cigi(u16),
    /// The aircraft of a flight model.
    Fdm,
}

/// A set of entity types that a rule applies to. In a DIS pattern, `None` is a wildcard.
#[derive(Clone, Copy, Debug)]
enum Pattern {
    Dis([Option<u16>; 7]),
    Cigi(u16),
    AnyCigi,
    Fdm,
}

impl Pattern {
    /// Parses a DIS type pattern such as `1.1.*.6`. Fields left off the end match anything. `None` if it is malformed.
    fn dis(text: &str) -> Option<Self> {
        let mut fields = [None; 7];
        for (index, field) in text.split(['.', ':']).map(str::trim).enumerate() {
            *fields.get_mut(index)? = if matches!(field, "*" | "-1") { None } else { Some(field.parse().ok()?) };
        }
        Some(Self::Dis(fields))
    }

    fn wildcards(&self) -> usize {
        if let Self::Dis(fields) = self { fields.iter().filter(|field| field.is_none()).count() } else { 0 }
    }
}

#[derive(Clone, Copy, Debug)]
struct Rule {
    pattern: Pattern,
    model: Option<ModelId>,
    effects: EffectSet,
}

impl Rule {
    fn matches(&self, kind: EntityType) -> bool {
        match (&self.pattern, kind) {
            (Pattern::Dis(wanted), EntityType::Dis(fields)) => {
                wanted.iter().zip(fields).all(|(wanted, field)| wanted.is_none_or(|wanted| wanted == field))
            }
            (&Pattern::Cigi(wanted), EntityType::Cigi(number)) => wanted == number,
            // In CIGI, type 0 is an entity with no model.
            (Pattern::AnyCigi, EntityType::Cigi(number)) => number != 0,
            (Pattern::Fdm, EntityType::Fdm) => true,
            _ => false,
        }
    }
}

/// The rules that choose a model and effects for each entity type, and effects for each CIGI component.
#[derive(Debug)]
pub(crate) struct Catalogue {
    /// The rules in order of priority: the first that matches a type is used.
    rules: Vec<Rule>,
    components: Vec<Component>,
}

impl Catalogue {
    pub fn builtin() -> Self {
        let mut rules = Vec::new();
        for (text, effect) in BODILESS_TYPES {
            let effects = effect.into_iter().collect();
            rules.extend(Pattern::dis(text).map(|pattern| Rule { pattern, model: None, effects }));
        }
        for (name, dis_types, cigi_type) in BUILTIN_TYPES {
            let model = ModelId::builtin(name).expect("a built-in model's name");
            let cigi = if dis_types == ["*"] { Pattern::AnyCigi } else { Pattern::Cigi(cigi_type) };
            let patterns = dis_types.iter().filter_map(|text| Pattern::dis(text)).chain([cigi]);
            rules.extend(patterns.map(|pattern| Rule { pattern, model: Some(model), effects: EffectSet::default() }));
        }
        rules.push(Rule {
            pattern: Pattern::Fdm,
            model: ModelId::builtin("light-aircraft").ok(),
            effects: EffectSet::default(),
        });
        Self { rules, components: Vec::new() }
    }

    /// Finds or creates the scene's entity with this id, and gives it the model for its type. `None` if the scene is
    /// full.
    pub(super) fn admit<'a>(&self, scene: &'a mut Scene, id: EntityId, kind: EntityType) -> Option<&'a mut Entity> {
        let entity = scene.admit(id)?;
        let type_code = match kind {
            EntityType::Dis(fields) => fields,
            EntityType::Cigi(number) => [number; 7],
            EntityType::Fdm => [0; 7],
        };
        if entity.type_code.replace(type_code) != Some(type_code) {
            let rule = self.rules.iter().find(|rule| rule.matches(kind));
            entity.model = rule.and_then(|rule| rule.model);
            entity.own_effects = rule.map(|rule| rule.effects).unwrap_or_default();
        }
        Some(entity)
    }

    /// Gives an entity the effects and damage of a component's state, and clears those of the component's other states.
    /// Returns whether the catalogue lists the component.
    pub(super) fn set_component(&self, entity: &mut Entity, id: u16, state: u8) -> bool {
        let own = self.components.iter().filter(|component| component.id == id);
        for component in own.clone() {
            entity.effects = entity.effects.without(component.effects.unwrap_or_default().0);
            entity.damage = if component.damage.is_some() { 0 } else { entity.damage };
        }
        for component in own.clone().filter(|component| component.state.items().contains(&state)) {
            entity.effects = entity.effects.union(component.effects.unwrap_or_default().0);
            entity.damage = component.damage.unwrap_or(entity.damage);
        }
        own.count() > 0
    }

    /// Whether some entity type is given this model.
    pub fn uses(&self, model: ModelId) -> bool {
        self.rules.iter().any(|rule| rule.model == Some(model))
    }

    /// Lists the files that loading a catalogue reads: the catalogue, its models, and the files that the models refer
    /// to.
    pub fn files(path: &Path) -> Result<Vec<PathBuf>> {
        // The path may be a pipe, which can be read only once and must be left for the real load.
        if !path.is_file() {
            return Ok(Vec::new());
        }
        let models = File::read(path)?.model.into_iter().filter_map(|entry| entry.file).map(Spanned::into_inner);
        Ok(models.flat_map(|model| model_files(&model)).chain([path.into()]).collect())
    }

    /// Reads a catalogue file and loads its models. Entity types that the file leaves out keep their built-in models.
    pub fn read(path: &Path, models: &mut Models) -> Result<Self> {
        let mut rules = Vec::new();
        let file = File::read(path)?;
        if let Some(component) = file.component.iter().find(|component| component.damage > Some(Entity::DESTROYED)) {
            return Err(Error::input(format!(
                "{}, component {}: `damage` must be from 0 to 3",
                path.display(),
                component.id
            )));
        }
        for (index, entry) in file.model.iter().enumerate() {
            let fault = |cause| Error::input(format!("{}, model {}: {cause}", path.display(), index + 1));
            let patterns = entry.patterns().map_err(fault)?;
            let model = entry.load(models).map_err(fault)?;
            let effects = entry.effects.unwrap_or_default().0;
            rules.extend(patterns.into_iter().map(|pattern| Rule { pattern, model, effects }));
        }
        rules.sort_by_key(|rule| rule.pattern.wildcards());
        rules.extend(Self::builtin().rules);
        Ok(Self { rules, components: file.component })
    }
}
