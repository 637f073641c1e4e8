//! Listens to a DIS exercise (`docs/dis.md`).

mod appearance;
mod clamping;
mod inbox;
mod kinds;
mod names;
mod options;
mod pdu;
mod receiver;

use std::net::SocketAddr;
use std::sync::Arc;

use parking_lot::Mutex;

use self::inbox::{Event, Inbox, SimulationCommand, Update};
pub use self::options::{DisHeights, DisOptions};
use self::{pdu::Articulation, receiver::Receiver};
use super::{Catalogue, Counts, DIS_NAMESPACE, Decoder, Host, Link, Protocol, SceneDriver};
use crate::Result;
use crate::scene::{Blend, Entity, EntityId, Scene, Site};

/// If a stopped entity reports itself this far from where it stopped, it is running again and its Start/Resume PDU was
/// missed.
const STRAYED_M: f64 = 10.0;

#[derive(Debug)]
struct DisDecoder {
    receiver: Mutex<Receiver>,
    inbox: Mutex<Inbox>,
}

/// The DIS host, which listens to an exercise and mirrors its entities in the scene.
#[derive(Debug)]
pub(crate) struct Dis {
    options: DisOptions,
    decoder: Arc<DisDecoder>,
    taken: Inbox,
}

impl SceneDriver for Dis {
    fn move_to(&mut self, site: &Site, scene: &mut Scene, catalogue: &Catalogue, now_s: f64) {
        // Hold the receiver's lock until it has the new site, so that no more updates are queued in the old
        // coordinates.
        let decoder = self.decoder.clone();
        let mut receiver = decoder.receiver.lock();
        self.update(scene, catalogue, now_s);
        receiver.move_to(site.clone());
    }

    fn update(&mut self, scene: &mut Scene, catalogue: &Catalogue, now_s: f64) {
        std::mem::swap(&mut self.taken, &mut self.decoder.inbox.lock());
        for event in &self.taken.events {
            match *event {
                Event::Update(ref update, ref parts) => {
                    if let Some(entity) = catalogue.admit(scene, EntityId::dis(update.id), update.kind) {
                        self.apply(update, &self.taken.articulations[parts.clone()], entity, now_s);
                    }
                }
                Event::Gone(id) => scene.remove(EntityId::dis(id)),
                Event::Order(order, whom, time_s) if whom.is_group() => {
                    let is_meant =
                        |entity: &&mut Entity| entity.id.numbers_in(DIS_NAMESPACE).is_some_and(|id| whom.includes(id));
                    for entity in scene.entities_mut().iter_mut().filter(is_meant) {
                        self.obey(entity, order, time_s);
                    }
                }
                Event::Order(order, whom, time_s) => {
                    if let Some(entity) = scene.entity_mut(EntityId::dis(whom.0)) {
                        self.obey(entity, order, time_s);
                    }
                }
                Event::Effect(event) => scene.add_effect(event),
            }
        }
        self.taken.clear();
    }
}

impl Dis {
    pub fn host(options: &DisOptions, site: &Site) -> Result<Host> {
        options.check()?;
        let receiver = Mutex::new(Receiver::new(*options, site.clone()));
        let decoder = Arc::new(DisDecoder { receiver, inbox: Mutex::default() });
        let link = Link::new(Protocol::Dis, decoder.clone());
        Ok(Host { link, driver: Box::new(Self { options: *options, decoder, taken: Inbox::default() }) })
    }

    fn apply(&self, update: &Update, parts: &[Articulation], entity: &mut Entity, now_s: f64) {
        let mut motion = update.motion;
        entity.held_at = entity.held_at.filter(|held| held.distance(motion.start.position) < STRAYED_M);
        if entity.held_at.is_some() {
            motion.until_s = motion.epoch_s;
        }
        let smoothing_s = self.options.smoothing_s;
        let blend = if update.leaps && entity.is_jump(&motion, now_s, smoothing_s) {
            Blend::AT_ONCE
        } else {
            update.playback.unwrap_or(Blend::over(smoothing_s, now_s))
        };
        entity.steer(motion, now_s, blend);
        entity.name = update.name;
        entity.force = update.force;
        update.appearance.apply(entity);
        entity.expires_s = update.expires_s;
        entity.clamp = update.clamp;
        for &Articulation { part, freedom, is_rate, value } in parts {
            entity.articulate(part, |joint| match is_rate {
                true => joint.set_rate(freedom, value, motion.epoch_s),
                false => joint.set(freedom, value, motion.epoch_s),
            });
        }
    }

    fn obey(&self, entity: &mut Entity, order: SimulationCommand, time_s: f64) {
        match order {
            SimulationCommand::Remove => entity.expires_s = f64::NEG_INFINITY,
            _ if entity.expires_s < time_s => {}
            SimulationCommand::Stop { falls_silent } => {
                entity.hold(time_s);
                if falls_silent {
                    entity.expires_s = f64::INFINITY;
                }
            }
            SimulationCommand::Resume => {
                entity.resume(time_s);
                if entity.expires_s == f64::INFINITY {
                    entity.expires_s = time_s + self.options.timeout_s;
                }
            }
        }
    }
}

impl Decoder for DisDecoder {
    fn receive(&self, datagram: &[u8], sender: SocketAddr, arrival_s: f64) {
        self.receiver.lock().receive(datagram, sender, arrival_s, &self.inbox);
    }

    fn counts(&self) -> Counts {
        self.receiver.lock().counts
    }
}
