//! Listens to a DIS exercise (`docs/dis.md`).

mod appearance;
mod clamping;
mod inbox;
mod kinds;
mod names;
mod options;
mod pdu;
mod receiver;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use parking_lot::Mutex;

use self::inbox::{Event, Inbox, SimulationCommand, Update};
pub use self::options::{DisHeights, DisOptions};
use self::{pdu::Articulation, receiver::Receiver};
use super::{Catalogue, Clock, Counts, DIS_NAMESPACE, Host, socket::Listener};
use crate::Result;
use crate::scene::{Blend, Entity, EntityId, Scene, Site};

/// If a stopped entity reports itself this far from where it stopped, it is running again and its Start/Resume PDU was
/// missed.
const STRAYED_M: f64 = 10.0;

#[derive(Debug)]
struct Shared {
    receiver: Mutex<Receiver>,
    inbox: Mutex<Inbox>,
}

/// The DIS host, which listens to an exercise and mirrors its entities in the scene.
#[derive(Debug)]
pub(crate) struct Dis {
    options: DisOptions,
    shared: Arc<Shared>,
    taken: Inbox,
    listener: Option<Listener>,
}

impl Host for Dis {
    fn protocol(&self) -> &'static str {
        "DIS"
    }

    fn unit(&self) -> &'static str {
        "PDUs"
    }

    fn counts(&self) -> Counts {
        self.shared.receiver.lock().counts
    }

    fn listen(&mut self, clock: Clock) -> Result<()> {
        let shared = self.shared.clone();
        let receive = move |datagram: &[u8], sender| shared.receive(datagram, sender, clock.now_s());
        self.listener = Some(Listener::start("DIS", self.options.address, self.options.multicast_interface, receive)?);
        Ok(())
    }

    fn receive(&self, datagram: &[u8], now_s: f64) {
        self.shared.receive(datagram, (Ipv4Addr::LOCALHOST, 0).into(), now_s);
    }

    fn move_to(&mut self, site: &Site, scene: &mut Scene, catalogue: &Catalogue, now_s: f64) {
        // Hold the receiver's lock until it has the new site, so that no more updates are queued in the old
        // coordinates.
        let shared = self.shared.clone();
        let mut receiver = shared.receiver.lock();
        self.update(scene, catalogue, now_s);
        receiver.move_to(site.clone());
    }

    fn update(&mut self, scene: &mut Scene, catalogue: &Catalogue, now_s: f64) {
        std::mem::swap(&mut self.taken, &mut self.shared.inbox.lock());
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
    pub fn new(options: &DisOptions, site: &Site) -> Result<Self> {
        options.check()?;
        let shared = Shared { receiver: Mutex::new(Receiver::new(*options, site.clone())), inbox: Mutex::default() };
        Ok(Self { options: *options, shared: Arc::new(shared), taken: Inbox::default(), listener: None })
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

impl Shared {
    fn receive(&self, datagram: &[u8], sender: SocketAddr, now_s: f64) {
        self.receiver.lock().receive(datagram, sender, now_s, &self.inbox);
    }
}
