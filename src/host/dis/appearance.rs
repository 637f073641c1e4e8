//! Decodes a DIS entity's appearance bits, whose meaning depends on its kind and domain (SISO-REF-010).

use super::kinds::{AIR, CULTURAL_FEATURE, LAND, MUNITION, PLATFORM, SURFACE};
use crate::host::fields::bit;
use crate::scene::{Effect, EffectSet, Entity, LampSwitches};

#[derive(Clone, Copy, Debug)]
pub(super) struct AppearanceBits {
    effects: EffectSet,
    trail_scale: f32,
    damage: u8,
    lamps: Option<LampSwitches>,
}

impl AppearanceBits {
    pub fn read(bits: u32, [kind, domain, ..]: [u16; 7]) -> Self {
        let damage = (bits >> 3 & 3) as u8;
        let trail_size = (bits >> 7 & 3) as usize;
        let mut effects = EffectSet::default();
        // Only these kinds of entity use bits 5, 6 and 15 for smoke and flames.
        if matches!(kind, PLATFORM | MUNITION | CULTURAL_FEATURE) {
            let is_wreck = damage == Entity::DESTROYED && kind != MUNITION;
            effects.set(Effect::Smoke, bit(bits, 5) || bit(bits, 6) || is_wreck);
            effects.set(Effect::Fire, bit(bits, 15));
        }
        let trail = match (kind, domain) {
            (MUNITION, _) => Some(Effect::MissileTrail),
            (PLATFORM, LAND) => Some(Effect::Dust),
            (PLATFORM, AIR) => Some(Effect::Contrail),
            (PLATFORM, SURFACE) => Some(Effect::Wake),
            _ => None,
        };
        if let Some(trail) = trail {
            effects.set(trail, trail_size > 0);
        }
        effects.set(Effect::MuzzleFlash, kind == MUNITION && bit(bits, 16));
        let lamps = match (kind, domain) {
            (PLATFORM, LAND) => Some(LampSwitches { head: bit(bits, 12), position: bit(bits, 13), beacon: false }),
            (PLATFORM, AIR) => {
                Some(LampSwitches { head: bit(bits, 12), position: bit(bits, 13), beacon: bit(bits, 14) })
            }
            (PLATFORM, SURFACE) => Some(LampSwitches { head: false, position: bit(bits, 12), beacon: false }),
            _ => None,
        };
        // A sender that sets no appearance bit at all is taken to have left its lights unspecified, and not off.
        Self { effects, trail_scale: [1.0, 0.6, 1.0, 1.6][trail_size], damage, lamps: lamps.filter(|_| bits != 0) }
    }

    pub fn apply(self, entity: &mut Entity) {
        entity.effects = self.effects;
        entity.trail_scale = self.trail_scale;
        entity.damage = self.damage;
        entity.lamps = self.lamps;
    }
}
