//! An engine that is given its clock and its datagrams.

use std::net::{SocketAddr, UdpSocket};

use ridgeline::{CigiOptions, Clock, DisOptions, Engine, EngineOptions, EntityId, Protocol, View, Viewport};

use super::dis_pdus::{AIRCRAFT, State};
use super::*;

fn offline(clock: &Clock) -> Engine {
    let mut options = EngineOptions::default();
    options.clock = clock.clone();
    options.offline = true;
    options.no_draw = true;
    let mut engine = Engine::new(&ellipsoid(), &options).unwrap();
    engine.add_view(Viewport::new(View::new(own_camera()))).unwrap();
    engine
}

#[test]
fn entities_are_dead_reckoned_and_timed_out_by_the_given_clock_and_no_port_is_taken() {
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let clock = Clock::manual(0.0);
    let mut engine = offline(&clock);
    let velocity = north_east_down(here(500.0)).x_axis * 50.0;
    let northward = State { velocity, ..State::new(1, AIRCRAFT, here(500.0), Look::default()) };
    assert!(
        engine.receive(Protocol::Dis, &northward.bytes(), address).unwrap_err().to_string().contains("no DIS host")
    );
    engine.attach_dis(&DisOptions::new(address)).unwrap();

    clock.set(1000.0).unwrap();
    engine.receive(Protocol::Dis, &northward.bytes(), address).unwrap();
    let mut place_at = |time_s: f64| {
        clock.set(time_s).unwrap();
        engine.draw(0.0).unwrap();
        engine.entity_pose(EntityId::dis([1, 2, 1])).map(|pose| offset(here(500.0), pose.position))
    };
    assert_near(place_at(1002.0).unwrap(), [100.0, 0.0, 0.0], 1e-3);
    assert_near(place_at(1002.0).unwrap(), [100.0, 0.0, 0.0], 1e-3);
    assert_eq!(place_at(1100.0), None);
}

#[test]
fn replies_go_to_the_program_and_none_is_sent() {
    let host = UdpSocket::bind("127.0.0.1:0").unwrap();
    host.set_nonblocking(true).unwrap();
    let run = || {
        let clock = Clock::manual(0.0);
        let mut engine = offline(&clock);
        let mut options = CigiOptions::new(SocketAddr::from(([127, 0, 0, 1], 0)));
        options.host = Some(host.local_addr().unwrap());
        engine.attach_cigi(&options).unwrap();
        let frame = |number: u32| {
            clock.set(f64::from(number) / 60.0).unwrap();
            engine.update().unwrap();
            Vec::from_iter(engine.replies(Protocol::Cigi).map(<[u8]>::to_vec))
        };
        Vec::from_iter((0..3).map(frame))
    };
    let replies = run();
    assert!(replies.iter().all(|datagrams| datagrams.len() == 1) && replies[0] != replies[1], "{replies:?}");
    assert_eq!(replies, run());
    assert!(host.recv(&mut [0; 64]).is_err());
}
