//! The options that make a process one channel of a display.

use super::values::{self, Parsed};
use crate::{Channel, Look};

/// This process's share of a display with several channels.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Channel")]
pub(crate) struct ChannelOptions {
    /// Turn this channel from the eye's own direction, in degrees
    #[arg(long, value_name = "HEADING,PITCH[,ROLL]", value_parser = values::look, allow_hyphen_values = true)]
    view_offset: Option<Look>,

    /// An off-axis frustum in place of --fov: its edges' angles from the line of sight, as in -10,40,-15,20
    #[arg(long, value_name = "LEFT,RIGHT,BOTTOM,TOP", value_parser = edges, allow_hyphen_values = true)]
    frustum: Option<[f64; 4]>,
}

impl ChannelOptions {
    pub fn channel(&self) -> Channel {
        let mut channel = Channel::default();
        channel.turn = self.view_offset.unwrap_or_default();
        channel.edges_deg = self.frustum;
        channel
    }
}

fn edges(text: &str) -> Parsed<[f64; 4]> {
    let edges_deg = values::numbers::<4>(text)?;
    let mut channel = Channel::default();
    channel.edges_deg = Some(edges_deg);
    channel.check().or(Err("left must be less than right and bottom less than top, all within 89.9 degrees"))?;
    Ok(edges_deg)
}
