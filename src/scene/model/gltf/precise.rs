//! The parts of a glTF that need double precision, which the `gltf` crate does not keep. A tile's nodes often hold its
//! whole way from the earth's centre, which single precision would round by up to half a metre.

use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4};
use gltf::json::{Index, Node};
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct PreciseJson {
    nodes: Vec<NodeTransform>,
    extensions: Extensions,
}

#[derive(Deserialize)]
struct NodeTransform {
    matrix: Option<DMat4>,
    scale: Option<DVec3>,
    rotation: Option<DVec4>,
    translation: Option<DVec3>,
}

#[derive(Default, Deserialize)]
struct Extensions {
    #[serde(rename = "CESIUM_RTC")]
    relative_to_centre: Option<RelativeToCentre>,
}

#[derive(Deserialize)]
struct RelativeToCentre {
    center: DVec3,
}

impl PreciseJson {
    /// A node's transform at rest, within its parent.
    pub fn transform(&self, index: Index<Node>, is_animated: bool) -> DAffine3 {
        let node = &self.nodes[index.value()];
        // A node that an animation grows from zero scale is stored at full size, or its shape would be lost.
        let scale = node.scale.filter(|scale| !is_animated || scale.element_product() != 0.0).unwrap_or(DVec3::ONE);
        let rotation = node.rotation.and_then(DVec4::try_normalize).map_or(DQuat::IDENTITY, DQuat::from_vec4);
        let parts = DAffine3::from_scale_rotation_translation(scale, rotation, node.translation.unwrap_or_default());
        node.matrix.map_or(parts, DAffine3::from_mat4)
    }

    /// The point that an older tile's positions are measured from, by `CESIUM_RTC`.
    pub fn centre(&self) -> DVec3 {
        self.extensions.relative_to_centre.as_ref().map_or(DVec3::ZERO, |own| own.center)
    }
}
