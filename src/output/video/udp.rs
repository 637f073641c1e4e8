//! Sends a transport stream over UDP.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::Duration;

use socket2::SockRef;

use super::VideoOptions;
use super::transport::PACKET_BYTES;

/// The size of a datagram: seven transport packets, which is the most that an Ethernet frame holds.
const DATAGRAM_BYTES: usize = 7 * PACKET_BYTES;
/// How many datagrams are sent between pauses, since a key frame sent all at once would overflow a viewer's buffer.
/// This limits the rate to about 650 Mbit/s.
const BURST_DATAGRAMS: usize = 32;
const PAUSE: Duration = Duration::from_micros(500);

pub(super) struct UdpSender {
    socket: UdpSocket,
    address: SocketAddr,
    has_worked: bool,
    has_warned: bool,
}

impl UdpSender {
    pub fn open(address: SocketAddr, options: &VideoOptions) -> io::Result<Self> {
        Ok(Self { socket: socket(address, options)?, address, has_worked: false, has_warned: false })
    }

    /// Sends transport packets. A failure is an error only if nothing has been sent yet. Later failures give one
    /// warning, since a network that has worked may come back.
    pub fn send(&mut self, packets: &[u8]) -> io::Result<()> {
        match self.send_in_bursts(packets) {
            Ok(()) => self.has_worked |= !packets.is_empty(),
            Err(cause) if !self.has_worked => return Err(cause),
            Err(_) if self.has_warned => {}
            Err(cause) => {
                log::warn!("cannot send video to {}: {cause}; those frames are lost", self.address);
                self.has_warned = true;
            }
        }
        Ok(())
    }

    fn send_in_bursts(&self, packets: &[u8]) -> io::Result<()> {
        for (number, datagram) in (1usize..).zip(packets.chunks(DATAGRAM_BYTES)) {
            if number.is_multiple_of(BURST_DATAGRAMS) {
                std::thread::sleep(PAUSE);
            }
            self.socket.send_to(datagram, self.address)?;
        }
        Ok(())
    }
}

fn socket(to: SocketAddr, options: &VideoOptions) -> io::Result<UdpSocket> {
    if to.is_ipv6() {
        let socket = UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?;
        SockRef::from(&socket).set_multicast_hops_v6(options.multicast_ttl.into())?;
        return Ok(socket);
    }
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?;
    socket.set_broadcast(true)?;
    socket.set_multicast_ttl_v4(options.multicast_ttl.into())?;
    options
        .multicast_interface
        .iter()
        .try_for_each(|interface| SockRef::from(&socket).set_multicast_if_v4(interface))?;
    Ok(socket)
}
