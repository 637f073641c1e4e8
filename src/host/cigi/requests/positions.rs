//! Answers to Position Request: where an entity, a part or a view is.

use std::collections::BTreeMap;

use glam::EulerRot;

use crate::host::cigi::state::view::Views;
use crate::scene::{EntityId, Placement, Scene};

/// The most Position Requests that may be pending at once. Any more get no response.
const MAX_REQUESTS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Object {
    Entity,
    Part,
    View,
    ViewGroup,
    Tracker,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Axes {
    Geodetic,
    /// The body axes of the entity that the object is attached to.
    Parent,
    /// An articulated part's own axes in its rest position.
    Submodel,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PositionRequest {
    pub object: Object,
    pub id: u16,
    pub part: u8,
    pub axes: Axes,
    pub is_continuous: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PositionAnswer {
    /// The request being answered. Its `axes` are changed to geodetic if the object lacks the axes that were asked for.
    pub request: PositionRequest,
    /// Latitude and longitude in degrees and altitude in metres, or else x, y and z offsets in metres.
    pub place: [f64; 3],
    /// The object's roll, pitch and yaw.
    pub angles_deg: [f64; 3],
}

#[derive(Debug, Default)]
pub(crate) struct Positions(BTreeMap<(Object, u16, u8, Axes), PositionRequest>);

impl Positions {
    /// Queues a request. It replaces any earlier request for the same object and axes, even a continuous one.
    pub fn ask(&mut self, request: PositionRequest) {
        let key = (request.object, request.id, request.part, request.axes);
        if self.0.len() < MAX_REQUESTS || self.0.contains_key(&key) {
            self.0.insert(key, request);
        }
    }

    /// Calls `each` with the answer to every pending request, and keeps only the continuous requests. A request for a
    /// missing object is passed as the error, and is dropped.
    pub fn answer(
        &mut self,
        scene: &Scene,
        views: &Views,
        mut each: impl FnMut(Result<PositionAnswer, PositionRequest>),
    ) {
        self.0.retain(|_, request| {
            let answer = request.answer(scene, views);
            each(answer.ok_or(*request));
            request.is_continuous && answer.is_some()
        });
    }
}

impl PositionRequest {
    fn answer(self, scene: &Scene, views: &Views) -> Option<PositionAnswer> {
        let id = EntityId::cigi(self.id);
        // Find the entity that carries the object, the object's placement on it, and a part's displacement from rest.
        let (carrier, on_carrier, moved) = match self.object {
            Object::Entity => match scene.entity(id)?.parent {
                Some(parent) => (parent, Some(scene.placement(parent)?.offset_of(scene.placement(id)?)), None),
                None => (id, None, None),
            },
            Object::Part => {
                scene.part_placement(id, self.part.into()).map(|[placed, moved]| (id, Some(placed), Some(moved)))?
            }
            Object::View => Some(views.mount(self.id)).map(|(entity, eye)| (entity, Some(eye), None))?,
            Object::ViewGroup => {
                views.group_mount(self.id.try_into().ok()?).map(|(entity, eye)| (entity, Some(eye), None))?
            }
            Object::Tracker => return None,
        };
        let in_world = scene.placement(carrier)?.carrying(on_carrier.unwrap_or_default());
        Some(match (self.axes, on_carrier, moved) {
            (Axes::Parent, Some(offset), _) | (Axes::Submodel, _, Some(offset)) => self.as_offset(offset),
            _ => {
                let pose = scene.site().export_pose(in_world);
                let [heading, pitch, roll] = pose.look.numbers();
                let place = [pose.position.north, pose.position.east, pose.position.height_m];
                PositionAnswer {
                    request: Self { axes: Axes::Geodetic, ..self },
                    place,
                    angles_deg: [roll, pitch, heading],
                }
            }
        })
    }

    fn as_offset(self, offset: Placement) -> PositionAnswer {
        let [yaw, pitch, roll] = <[f64; 3]>::from(offset.attitude.to_euler(EulerRot::ZYX)).map(f64::to_degrees);
        PositionAnswer {
            request: self,
            place: offset.position.into(),
            angles_deg: [roll, pitch, yaw.rem_euclid(360.0)],
        }
    }
}
