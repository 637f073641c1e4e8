//! Attaches hosts to an engine, and carries their datagrams when the engine has no sockets.

use std::net::SocketAddr;

use super::Engine;
use crate::host::{CigiOptions, DisOptions, FdmOptions, Protocol};
use crate::{Error, Result};

impl Engine {
    /// Listens to a DIS exercise from now on. Its entities take their models from the catalogue.
    ///
    /// # Errors
    /// If the socket cannot be opened, an option makes no sense, or the database is flat and has no
    /// [`EngineOptions::origin`](super::EngineOptions::origin). An engine takes one host of each protocol.
    pub fn attach_dis(&mut self, options: &DisOptions) -> Result<()> {
        self.world.add_dis(options)?;
        self.ensure_models()
    }

    /// Serves a CIGI host from now on. The host directs each view that has [`Viewport::follows_hosts`] set.
    ///
    /// # Errors
    /// As [`Engine::attach_dis`].
    pub fn attach_cigi(&mut self, options: &CigiOptions) -> Result<()> {
        self.world.add_cigi(options)?;
        self.ensure_models()
    }

    /// Listens to a flight model from now on. The aircraft is the entity [`EntityId::fdm`](crate::EntityId::fdm), which
    /// a view can ride.
    ///
    /// # Errors
    /// As [`Engine::attach_dis`].
    pub fn attach_fdm(&mut self, options: &FdmOptions) -> Result<()> {
        self.world.add_fdm(options)?;
        self.ensure_models()
    }

    /// Takes a host's datagram as if it had just come from `sender`, by the engine's [`Clock`](crate::Clock). It shows
    /// from the next [`Engine::update`]. A malformed datagram is counted and logged, as one from a socket is.
    ///
    /// ```
    /// use ridgeline::{Clock, DisOptions, Engine, EngineOptions, Ground, Heightmap, Position, Protocol};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let plain = Heightmap::from_fn([65, 65], |_, _| 0.0).geodetic(Position::geodetic(37.0, -122.0, 0.0), [1e-3; 2]);
    /// # let ground = Ground::new(&plain.write(folder.path().join("plain.rdg"))?);
    /// # let recorded: [(f64, Vec<u8>); 1] = [(0.5, Vec::new())];
    /// let clock = Clock::manual(1_738_188_000.0);
    /// let mut options = EngineOptions::default();
    /// options.clock = clock.clone();
    /// options.offline = true;
    /// let mut engine = Engine::new(&ground, &options)?;
    /// let address = "127.0.0.1:3000".parse().unwrap();
    /// engine.attach_dis(&DisOptions::new(address))?;
    /// for (time_s, datagram) in &recorded {
    ///     clock.set(*time_s)?;
    ///     engine.receive(Protocol::Dis, datagram, address)?;
    ///     engine.draw(*time_s)?;
    /// }
    /// # Ok::<(), ridgeline::Error>(())
    /// ```
    ///
    /// # Errors
    /// If no host of that protocol is attached.
    pub fn receive(&self, protocol: Protocol, datagram: &[u8], sender: SocketAddr) -> Result<()> {
        let link = self.world.link(protocol);
        let link = link.ok_or_else(|| Error::usage(format!("no {} host is attached", protocol.name())))?;
        link.decoder.receive(datagram, sender, self.world.now_s());
        Ok(())
    }

    /// The datagrams that the last [`Engine::update`] had for a host. An engine that is not offline has sent them.
    pub fn replies(&self, protocol: Protocol) -> impl Iterator<Item = &[u8]> {
        self.world.link(protocol).into_iter().flat_map(|link| link.sent())
    }
}
