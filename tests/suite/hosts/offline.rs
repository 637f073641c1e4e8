//! An engine that is given its clock and its datagrams.

use std::net::{SocketAddr, UdpSocket};

use ridgeline::{
    CigiOptions, Clock, DisOptions, Engine, EngineOptions, EntityId, MeshOptions, Protocol, Shading, TilesetOptions,
    View, Viewport,
};

use super::cigi_packets::{OPERATE, V3};
use super::dis_pdus::{AIRCRAFT, State};
use super::*;
use crate::meshes::writer::Survey;
use crate::studio::Validated;
use crate::support::wait_until;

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

#[test]
fn a_survey_stays_where_it_is_on_the_earth_when_a_host_changes_the_database() {
    let folder = super::live::folder_with(heightmap(|_, _| 300.0).datum(Datum::Ellipsoid));
    Survey { levels: 2, width_m: 400.0, cells: 8, texels: 16 }.write(folder.path(), here(100.0));
    let mut meshes = MeshOptions::default();
    meshes.tilesets.push(TilesetOptions::new(folder.path()));
    let mut options = EngineOptions::default();
    options.offline = true;
    let mut engine = Validated::new(&ellipsoid().with_meshes(&meshes).unwrap(), options);
    let pose = Pose { position: here(500.0), look: Look::new(0.0, -90.0, 0.0) };
    let mut view = View::new(Camera { pose, lens: Lens::new([64, 64], 60.0) });
    view.shading = Shading::Photo;
    let view = engine.add_view(Viewport::new(view)).unwrap();
    engine.draw_settled(0.0).unwrap();
    let before = engine.picture(view).unwrap().pixels[32 * 64 + 32];

    let address = SocketAddr::from(([127, 0, 0, 1], 9));
    let mut cigi = CigiOptions::new(address);
    cigi.databases.insert(2, folder.path().join("terrain.rdg"));
    engine.attach_cigi(&cigi).unwrap();
    wait_until("the survey shows through the higher terrain", || {
        engine.receive(Protocol::Cigi, &V3.ig_control(OPERATE, 2, 1, 0.0), address).unwrap();
        engine.draw(0.0).unwrap();
        let has_changed = engine.ground().height(here(0.0)).unwrap().height_m > 299.0;
        has_changed && engine.picture(view).unwrap().pixels[32 * 64 + 32] == before
    });
    assert!((engine.ground().surface(here(0.0)).unwrap().height_m - 100.0).abs() < 0.1);
}
