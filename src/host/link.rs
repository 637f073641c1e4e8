//! A host's transport: a UDP socket with a thread that reads it, or no socket at all.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use socket2::{Domain, Socket, Type};

use super::{Clock, Counts, Protocol};
use crate::{Error, ErrorKind, Result};

/// The size asked for the socket's receive buffer. The system may grant less: Linux caps it at `net.core.rmem_max`.
const RECEIVE_BUFFER_BYTES: usize = 8 << 20;
/// The socket's read time-out, which bounds how long the thread takes to notice that it should stop.
const READ_TIMEOUT: Duration = Duration::from_millis(50);

/// The half of a protocol that runs on the thread that receives: it parses datagrams, and queues what they say.
pub(crate) trait Decoder: Send + Sync {
    fn receive(&self, datagram: &[u8], sender: SocketAddr, arrival_s: f64);

    fn counts(&self) -> Counts;
}

/// Carries one protocol's datagrams. Until [`Link::listen`] it has no socket, and the program supplies them.
pub(crate) struct Link {
    pub protocol: Protocol,
    pub decoder: Arc<dyn Decoder>,
    listener: Option<Listener>,
    /// The datagrams of this frame's reply, laid end to end.
    sent: Vec<u8>,
    /// The place in `sent` of each datagram.
    sent_ranges: Vec<Range<usize>>,
}

impl Link {
    pub fn new(protocol: Protocol, decoder: Arc<dyn Decoder>) -> Self {
        Self { protocol, decoder, listener: None, sent: Vec::new(), sent_ranges: Vec::new() }
    }

    /// Opens a socket, whose datagrams go to the decoder stamped by `clock`.
    pub fn listen(&mut self, address: SocketAddr, interface: Option<Ipv4Addr>, clock: Clock) -> Result<()> {
        let decoder = self.decoder.clone();
        let receive = move |datagram: &[u8], sender| decoder.receive(datagram, sender, clock.now_s());
        self.listener = Some(Listener::start(self.protocol.name(), address, interface, receive)?);
        Ok(())
    }

    pub fn has_socket(&self) -> bool {
        self.listener.is_some()
    }

    /// Forgets the last frame's reply.
    pub fn begin_frame(&mut self) {
        self.sent.clear();
        self.sent_ranges.clear();
    }

    /// Adds a datagram to this frame's reply, and sends it if there is a socket and an address to send to.
    pub fn send(&mut self, datagram: &[u8], to: Option<SocketAddr>) -> io::Result<()> {
        self.sent_ranges.push(self.sent.len()..self.sent.len() + datagram.len());
        self.sent.extend_from_slice(datagram);
        match self.listener.as_ref().zip(to) {
            Some((listener, to)) => listener.socket.send_to(datagram, to).map(drop),
            None => Ok(()),
        }
    }

    /// The datagrams of this frame's reply.
    pub fn sent(&self) -> impl Iterator<Item = &[u8]> {
        self.sent_ranges.iter().map(|range| &self.sent[range.clone()])
    }
}

/// A UDP socket with a thread that reads it. Dropping the listener stops the thread.
struct Listener {
    socket: Arc<UdpSocket>,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Listener {
    /// Binds a port that other programs may bind too, and starts a thread that passes each datagram to `receive`. If
    /// `address` is a multicast group, it is joined, on `interface` if that is given.
    fn start(
        protocol: &str,
        address: SocketAddr,
        interface: Option<Ipv4Addr>,
        mut receive: impl FnMut(&[u8], SocketAddr) + Send + 'static,
    ) -> Result<Self> {
        let failed = |cause: io::Error| {
            let remedy = match cause.kind() {
                io::ErrorKind::AddrInUse => "; the program that has the port does not share it",
                io::ErrorKind::AddrNotAvailable => "; give an address of this machine, or 0.0.0.0 for all of them",
                _ if address.ip().is_multicast() => "; choose a network with `multicast_interface`",
                _ => "",
            };
            Error::new(ErrorKind::Io, format!("cannot listen for {protocol} on {address}: {cause}{remedy}"))
        };
        let socket = Arc::new(bind(address, interface).map_err(failed)?);
        let stop = Arc::<AtomicBool>::default();
        log::info!("listening for {protocol} on {}", socket.local_addr().map_err(failed)?);
        let reader = socket.clone();
        let stopped = stop.clone();
        let read = move || {
            let mut buffer = vec![0; 1 << 16];
            while !stopped.load(Relaxed) {
                // An error is the read time-out, or a notice that a datagram we sent was refused. Neither stops the
                // thread.
                if let Ok((length, sender)) = reader.recv_from(&mut buffer) {
                    receive(&buffer[..length], sender);
                }
            }
        };
        let thread = std::thread::Builder::new().name(protocol.into()).spawn(read).map_err(failed)?;
        Ok(Self { socket, stop, thread: Some(thread) })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}

fn bind(address: SocketAddr, interface: Option<Ipv4Addr>) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    // Sharing a port needs every socket on it to set the same reuse option, so set both. For port 0 set neither, or the
    // system might pick a port that another program has.
    socket.set_reuse_address(address.port() != 0)?;
    #[cfg(unix)]
    socket.set_reuse_port(address.port() != 0)?;
    socket.set_recv_buffer_size(RECEIVE_BUFFER_BYTES).ok();
    socket.set_read_timeout(Some(READ_TIMEOUT))?;
    socket.set_write_timeout(Some(Duration::from_millis(1)))?;
    socket.bind(&address.into())?;
    match address.ip() {
        IpAddr::V4(group) if group.is_multicast() => {
            socket.join_multicast_v4(&group, &interface.unwrap_or(Ipv4Addr::UNSPECIFIED))?;
        }
        IpAddr::V6(group) if group.is_multicast() => socket.join_multicast_v6(&group, 0)?,
        _ => {}
    }
    Ok(socket.into())
}
