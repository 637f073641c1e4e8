//! Hosts are answered whatever the window system does, and on any kind of screen.

use std::net::UdpSocket;
use std::process::{Command, Stdio};

use super::desk::{Desk, wait_for};
use crate::studio::hills;
use crate::support::Process;
use crate::support::{PATIENCE, software_command};

const VIEW: &str = "--eye 300,300,400 --look 45,-20 --size 160x100 --shading photo --overlay off";

/// A CIGI host's socket, and the options that make a flight send to it.
fn host() -> (UdpSocket, String) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let options = format!("--origin 46,7 --cigi 127.0.0.1:0 --cigi-host {}", socket.local_addr().unwrap());
    (socket, options)
}

fn assert_start_of_frame_keeps_coming(socket: &UdpSocket) {
    let mut datagram = [0; 64];
    socket.set_nonblocking(true).unwrap();
    while socket.recv(&mut datagram).is_ok() {}
    socket.set_nonblocking(false).unwrap();
    for _ in 0..90 {
        socket.recv(&mut datagram).unwrap();
        assert_eq!(datagram[0], 101);
    }
}

fn quietly(command: &mut Command) -> Process {
    Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().expect("run vendor/setup --test"))
}

#[test]
fn frames_go_on_while_the_window_is_minimised() {
    let (socket, options) = host();
    let desk = Desk::open(hills(), &format!("{VIEW} --validate {options}"));
    let _manager = quietly(Command::new("openbox").env("DISPLAY", &desk.display).env("HOME", desk.folder.path()));
    wait_for(desk.folder.path(), || {
        desk.act("windowminimize WINDOW");
        let mut search = Command::new("xdotool");
        let search = search.env("DISPLAY", &desk.display).args("search --onlyvisible --name ^Ridgeline$".split(' '));
        search.output().unwrap().stdout.is_empty().then_some(())
    });
    assert_start_of_frame_keeps_coming(&socket);
    assert!(!desk.read("log").contains("alidation"), "{}", desk.read("log"));
}

#[test]
fn frames_go_on_under_wayland_even_when_another_window_fills_the_screen() {
    let folder = hills();
    let runtime = tempfile::tempdir().unwrap();
    let mut weston = Command::new("weston");
    weston.args("--backend=headless-backend.so --shell=kiosk-shell.so --socket=test --no-config".split(' '));
    let _compositor = quietly(weston.args(["--width=160", "--height=100"]).env("XDG_RUNTIME_DIR", runtime.path()));
    wait_for(folder.path(), || runtime.path().join("test").exists().then_some(()));
    let hosts = [host(), host()];
    let _flights = hosts.each_ref().map(|(socket, options)| {
        let mut fly = software_command(folder.path(), &format!("fly terrain.rdg --seconds 300 {VIEW} {options}"));
        let flight =
            quietly(fly.env("XDG_RUNTIME_DIR", runtime.path()).env("WAYLAND_DISPLAY", "test").env_remove("DISPLAY"));
        assert_start_of_frame_keeps_coming(socket);
        flight
    });
    assert_start_of_frame_keeps_coming(&hosts[0].0);
}
