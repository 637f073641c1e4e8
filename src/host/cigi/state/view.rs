//! The CIGI host's settings for its views and view groups: attachment, frustum and sensor.

use std::collections::BTreeMap;

use glam::DVec3;

use crate::geo::{Lens, Look};
use crate::host::cigi::wire::packet::DegreesOfFreedom;
use crate::scene::{Channel, EntityId, Environment, Placement, Sensor};

/// The attachment of a view or a view group to an entity.
#[derive(Clone, Copy, Debug, Default)]
struct Mount {
    entity: u16,
    /// The offsets from the entity: x, y and z in metres, then roll, pitch and yaw in degrees.
    offsets: [f64; 6],
}

impl Mount {
    fn placement(&self) -> Placement {
        let [x, y, z, roll, pitch, yaw] = self.offsets;
        Placement::offset(DVec3::new(x, y, z), Look::new(yaw, pitch, roll))
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct View {
    own: Mount,
    /// The id of the view's group, or zero for no group.
    group: u8,
    edges_deg: [Option<f64>; 4],
    sensor: Option<Sensor>,
    gain_and_level: Option<[f64; 2]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Views {
    /// The settings of any view that the host has not mentioned.
    untouched: View,
    views: BTreeMap<u16, View>,
    /// The attachment of each view group for which the host has sent a View Control.
    groups: BTreeMap<u8, Mount>,
}

impl Views {
    /// Starts with every view attached to the entity `ownship`.
    pub fn new(ownship: u16) -> Self {
        let untouched = View { own: Mount { entity: ownship, ..Mount::default() }, ..View::default() };
        Self { untouched, views: BTreeMap::new(), groups: BTreeMap::new() }
    }

    fn view(&self, id: u16) -> &View {
        self.views.get(&id).unwrap_or(&self.untouched)
    }

    fn view_mut(&mut self, id: u16) -> &mut View {
        self.views.entry(id).or_insert(self.untouched)
    }

    pub fn control(&mut self, id: u16, group: u8, entity: u16, offsets: DegreesOfFreedom) {
        let mount = if group == 0 { &mut self.view_mut(id).own } else { self.groups.entry(group).or_default() };
        *mount = Mount { entity, offsets: std::array::from_fn(|index| offsets[index].unwrap_or(mount.offsets[index])) };
    }

    /// Applies a View Definition. Returns false, and keeps the old edges, if the new edges do not make a valid frustum.
    pub fn define(&mut self, id: u16, group: u8, edges_deg: [Option<f64>; 4]) -> bool {
        let view = self.view_mut(id);
        view.group = group;
        let edges_deg: [_; 4] = std::array::from_fn(|edge| edges_deg[edge].or(view.edges_deg[edge]));
        let widest_deg = [-Channel::WIDEST_DEG, Channel::WIDEST_DEG];
        let sound = Channel::are_edges(std::array::from_fn(|edge| edges_deg[edge].unwrap_or(widest_deg[edge % 2])));
        if sound {
            view.edges_deg = edges_deg;
        }
        sound
    }

    pub fn set_sensor(&mut self, id: u16, sensor: Sensor, gain_and_level: Option<[f64; 2]>) {
        let view = self.view_mut(id);
        view.sensor = Some(sensor);
        view.gain_and_level = gain_and_level.map(|both| both.map(|share| share.clamp(0.0, 1.0)));
    }

    /// The entity that a view is attached to, and the eye in that entity's axes. If the host has controlled the view's
    /// group, the group's entity is used, and the view's offsets are relative to the group's.
    pub fn mount(&self, id: u16) -> (EntityId, Placement) {
        let View { own, group, .. } = self.view(id);
        let (entity, on_entity) =
            self.group_mount(*group).unwrap_or((EntityId::cigi(own.entity), Placement::default()));
        (entity, on_entity.carrying(own.placement()))
    }

    pub fn group_mount(&self, group: u8) -> Option<(EntityId, Placement)> {
        self.groups.get(&group).map(|mount| (EntityId::cigi(mount.entity), mount.placement()))
    }

    /// Returns the lens `own` with any frustum edges that the host has set for this view.
    pub fn lens(&self, id: u16, own: Lens) -> Lens {
        let set_deg = self.view(id).edges_deg;
        let own_deg = [own.left, own.right, own.bottom, own.top].map(|tangent| tangent.atan().to_degrees());
        let edges_deg = std::array::from_fn(|edge| set_deg[edge].unwrap_or(own_deg[edge]));
        if set_deg != [None; 4] && Channel::are_edges(edges_deg) { Lens::off_axis(own.size_px, edges_deg) } else { own }
    }

    /// Returns the environment `own` with any sensor, gain and level that the host has set for this view.
    pub fn environment(&self, id: u16, own: Environment) -> Environment {
        let view = self.view(id);
        let [sensor_gain, sensor_level] =
            view.gain_and_level.map_or([own.sensor_gain, own.sensor_level], |both| both.map(Some));
        Environment { sensor: view.sensor.unwrap_or(own.sensor), sensor_gain, sensor_level, ..own }
    }
}
