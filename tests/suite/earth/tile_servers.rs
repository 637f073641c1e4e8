//! Pyramids of tiles on servers, many of which misbehave.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use image::ImageFormat;

use super::tiles::*;
use super::*;
use crate::nginx::Nginx;
use crate::servers::{Listener, read_head};
use crate::support::{PATIENCE, Process, command, fail, output, python, source};

/// With its cache in the folder.
fn fetch(folder: &Path, url: &str) -> Command {
    let mut import = command(folder, &format!("import -o fetched.rdg --dem {url} --zoom 10 {BOUNDS}"));
    import.env("XDG_CACHE_HOME", folder.join("cache"));
    import
}

fn fetched_m(folder: &Path) -> Vec<f64> {
    samples_m(&Ground::new(&Database::open(folder.join("fetched.rdg")).unwrap()))
}

#[test]
fn a_server_gives_the_heights_of_the_file_and_its_key_stays_secret() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for ([zoom, x, y], bytes) in pyramid(ImageFormat::Png, terrain_rgb) {
        std::fs::create_dir_all(folder.join(format!("SECRET/{zoom}/{x}"))).unwrap();
        std::fs::write(folder.join(format!("SECRET/{zoom}/{x}/{y}.png")), bytes).unwrap();
    }
    let server = Nginx::serve(folder, "", "location /SECRET/11 { return 403; }");
    let url = server.url("SECRET/{z}/{x}/{y}.png?key=SECRET");
    let said = fetch(folder, &url).output().unwrap();
    assert!(String::from_utf8_lossy(&said.stderr).contains("taking 16 tiles"), "{said:?}");
    assert_eq!(fetched_m(folder), from_a_file_m(folder));
    assert!(std::collections::HashSet::<String>::from_iter(server.connections()).len() <= 5);

    let mut texts = vec![format!("{said:?}"), output(&mut command(folder, "info fetched.rdg --json"))];
    for (options, status, cause) in [
        (format!("--zoom 11 {BOUNDS}"), 1, "403"),
        ("--zoom 10 --bounds 40,40,40.1,40.1".into(), 1, "no tile"),
        ("--zoom 10".into(), 2, "1048576 tiles"),
        (BOUNDS.into(), 2, "--zoom"),
    ] {
        texts.push(fail(folder, &format!("import -o u.rdg --dem {url} {options}"), status));
        assert!(texts[texts.len() - 1].contains(cause), "{texts:?}");
    }
    assert!(!texts.concat().contains("SECRET"), "{texts:?}");
}

struct Request {
    /// How many came before it.
    number: usize,
    /// Its first line and its headers.
    head: Vec<String>,
    /// The tile that it asks for, if `pyramid` has that.
    tile: Option<Vec<u8>>,
}

/// `answer` writes the answer to each request. Also returns the URL of the tiles.
fn serve(answer: impl Fn(&Request, &mut TcpStream) + Send + Sync + 'static) -> (Listener, String) {
    let tiles = pyramid(ImageFormat::Png, terrain_rgb);
    let requests = AtomicUsize::new(0);
    let server = Listener::start(move |mut client| {
        loop {
            let head = read_head(&client);
            let Some(first) = head.first() else { return };
            assert!(head.iter().any(|line| line.starts_with("user-agent: ridgeline/")));
            let tile = tiles.iter().find(|([zoom, x, y], _)| first.contains(&format!("/{zoom}/{x}/{y} ")));
            let tile = tile.map(|(_, bytes)| bytes.clone());
            answer(&Request { number: requests.fetch_add(1, SeqCst), head, tile }, &mut client);
        }
    });
    let url = format!("http://{}/{{z}}/{{x}}/{{y}}", server.address);
    (server, url)
}

/// `head` is a status, and any headers.
fn message(head: &str, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {head}\r\ncontent-length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

/// The tile with these further headers, or 404.
fn usual_message(request: &Request, headers: &str) -> Vec<u8> {
    request.tile.as_ref().map_or(message("404 Not Found", b""), |tile| message(&format!("200 OK{headers}"), tile))
}

/// `reply` gives the whole answer to each request.
fn replying(reply: impl Fn(&Request) -> Vec<u8> + Send + Sync + 'static) -> (Listener, String) {
    serve(move |request, client| _ = client.write_all(&reply(request)))
}

/// `trouble` hears how many requests came before, and may give a status line, with headers, and a body in a tile's place.
fn troubled(
    trouble: impl Fn(usize) -> Option<(&'static str, &'static str)> + Send + Sync + 'static,
) -> (Listener, String) {
    replying(move |request| match trouble(request.number) {
        Some((head, body)) => message(head, body.as_bytes()),
        None => usual_message(request, ""),
    })
}

#[test]
fn a_server_in_trouble_is_waited_for() {
    let folder = tempfile::tempdir().unwrap();
    let asked = Arc::new(parking_lot::Mutex::new(Vec::new()));
    let times = asked.clone();
    let (_server, url) = troubled(move |number| {
        times.lock().push(Instant::now());
        match number {
            1 => Some(("429 Too Many Requests\r\nretry-after: 2", "")),
            3 | 14 | 15 => Some(("500 Internal Server Error", "")),
            4 | 16 | 17 => Some(("200 OK", "<html>Down for maintenance</html>")),
            _ => None,
        }
    });
    output(&mut fetch(folder.path(), &url));
    assert_eq!(fetched_m(folder.path()), from_a_file_m(folder.path()));
    assert!(asked.lock().windows(2).nth(1).is_some_and(|two| two[1] - two[0] >= Duration::from_secs(2)));
}

#[test]
fn an_import_that_is_killed_goes_on_from_its_cache() {
    let folder = tempfile::tempdir().unwrap();
    let requests = Arc::new(AtomicUsize::new(0));
    let count = requests.clone();
    let (_server, url) = troubled(move |number| {
        count.store(number + 1, SeqCst);
        (number == 6).then_some(("503 Service Unavailable\r\nretry-after: 200", ""))
    });
    let mut first = fetch(folder.path(), &url).stderr(Stdio::null()).spawn().unwrap();
    let start = Instant::now();
    while requests.load(SeqCst) < 7 && start.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(10));
    }
    first.kill().unwrap();
    first.wait().unwrap();
    assert_eq!(folder.path().read_dir().unwrap().count(), 1, "it leaves only its cache");
    output(&mut fetch(folder.path(), &url));
    assert_eq!(fetched_m(folder.path()), from_a_file_m(folder.path()));
    // Sixteen tiles, a parent, the refusal, the absent one again, and three that were on their way. Afresh it would be 24.
    assert!(requests.load(SeqCst) <= 22, "{requests:?}");
}

#[test]
fn a_tile_comes_from_the_cache_only_while_its_headers_allow() {
    // The headers, and how many of sixteen tiles a second import is sent again, and how many it only asks about.
    for (headers, sent_again, validated) in [
        ("", 0, 0),
        ("\r\ncache-control: private, max-age=3600\r\nset-cookie: SECRET", 0, 0),
        ("\r\ncache-control: No-Store\r\netag: \"1\"", 16, 0),
        ("\r\ncache-control: max-age=60\r\nage: 100", 16, 0),
        ("\r\nexpires: 0", 16, 0),
        ("\r\ncache-control: no-cache\r\netag: \"1\"", 0, 16),
        ("\r\ncache-control: max-age=0\r\nlast-modified: Sun, 06 Nov 1994 08:49:37 GMT", 0, 16),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let counts = Arc::new([0, 0].map(AtomicUsize::new));
        let seen = counts.clone();
        let (_server, url) = replying(move |request| {
            let is_conditional = request.head.iter().any(|line| line.starts_with("if-"));
            seen[usize::from(is_conditional)].fetch_add(usize::from(request.tile.is_some()), SeqCst);
            if is_conditional { message("304 Not Modified", b"") } else { usual_message(request, headers) }
        });
        let first = output(&mut fetch(folder.path(), &url));
        let cache = folder.path().join("cache/ridgeline/tiles");
        assert!(first.contains(&format!("0 of 16 tiles came from the cache in {}", cache.display())), "{first}");
        assert_eq!(counts[0].swap(0, SeqCst), 16, "{headers}");

        let second = output(&mut fetch(folder.path(), &url));
        assert_eq!(counts.each_ref().map(|count| count.load(SeqCst)), [sent_again, validated], "{headers}");
        assert!(second.contains(&format!(" {} of 16 tiles came from the cache", 16 - sent_again)), "{second}");
        assert_eq!(fetched_m(folder.path()), from_a_file_m(folder.path()));
        let stored = cache.read_dir().ok().and_then(|mut servers| servers.next()).map(|server| server.unwrap().path());
        let stored = stored.map(|server| std::fs::read(server.join("10/512/508")).unwrap());
        assert_eq!(stored.is_none(), headers.contains("No-Store"));
        assert!(!String::from_utf8_lossy(&stored.unwrap_or_default()).contains("SECRET"));
    }
}

#[test]
fn a_placeholder_is_not_repeated_once_the_server_has_recovered() {
    let level = tile([0; 3], ImageFormat::Png, |_, _| [1, 140, 0]);
    let grey = tile([0; 3], ImageFormat::Png, |_, _| [230; 3]);
    for placeholder in [
        message("200 OK\r\ncache-control: no-store", &level),
        message("302 Found\r\nlocation: /sorry", b""),
        message("200 OK", &grey),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let has_recovered = Arc::new(AtomicBool::new(false));
        let switch = has_recovered.clone();
        let sorry = message("200 OK\r\ncache-control: max-age=3600", &level);
        let (_server, url) = replying(move |request| match &request.head[0] {
            line if line.contains("/sorry") => sorry.clone(),
            line if line.contains("/10/514/510") && !switch.load(SeqCst) => placeholder.clone(),
            _ => usual_message(request, ""),
        });
        let wanted_m = from_a_file_m(folder.path());
        output(fetch(folder.path(), &url).args(["--encoding", "terrain-rgb"]));
        assert_ne!(fetched_m(folder.path()), wanted_m);
        assert!(fetched_m(folder.path()).iter().all(|&height_m| height_m < 1500.0));
        has_recovered.store(true, SeqCst);
        output(&mut fetch(folder.path(), &url));
        assert_eq!(fetched_m(folder.path()), wanted_m);
    }
}

#[test]
fn placeholders_for_every_tile_are_refused_and_not_kept() {
    let folder = tempfile::tempdir().unwrap();
    let has_recovered = Arc::new(AtomicBool::new(false));
    let switch = has_recovered.clone();
    let grey = message("200 OK", &tile([0; 3], ImageFormat::Png, |_, _| [230; 3]));
    let (_server, url) =
        replying(move |request| if switch.load(SeqCst) { usual_message(request, "") } else { grey.clone() });
    assert!(!fetch(folder.path(), &url).output().unwrap().status.success());
    has_recovered.store(true, SeqCst);
    output(&mut fetch(folder.path(), &url));
    assert_eq!(fetched_m(folder.path()), from_a_file_m(folder.path()));
}

#[test]
fn status_403_means_absent_only_from_a_server_that_gives_other_tiles() {
    let forbidding_from = |first_refused: usize| {
        replying(move |request| match &request.tile {
            Some(tile) if request.number < first_refused => message("200 OK", tile),
            _ => message("403 Forbidden", b"<Error>AccessDenied</Error>"),
        })
    };
    let folder = tempfile::tempdir().unwrap();
    let (_server, url) = forbidding_from(usize::MAX);
    assert!(output(&mut fetch(folder.path(), &url)).contains("403"));
    assert_eq!(fetched_m(folder.path()), from_a_file_m(folder.path()));

    // Within these bounds the first tiles to be asked for are absent.
    let mut wider =
        command(folder.path(), &format!("import -o wider.rdg --dem {url} --zoom 10 --bounds 1.1,0.1,2,0.6"));
    output(wider.env("XDG_CACHE_HOME", folder.path().join("another")));

    // One key is wrong, and one runs out on the way.
    for first_refused in [0, 10] {
        let folder = tempfile::tempdir().unwrap();
        let (_server, url) = forbidding_from(first_refused);
        let said = fetch(folder.path(), &url).output().unwrap();
        assert!(!said.status.success() && String::from_utf8_lossy(&said.stderr).contains("403"), "{said:?}");
    }
}

#[test]
fn a_server_that_trickles_is_warned_of_while_it_does() {
    let folder = tempfile::tempdir().unwrap();
    let is_slow = Arc::new(AtomicBool::new(true));
    let switch = is_slow.clone();
    let (_server, url) = serve(move |request, client| {
        let whole = usual_message(request, "");
        let mut rest = &whole[..];
        while switch.load(SeqCst) && rest.len() > 1 && client.write_all(&rest[..1]).is_ok() {
            rest = &rest[1..];
            std::thread::sleep(Duration::from_millis(50));
        }
        let _ = client.write_all(rest);
    });
    let mut import = Process(fetch(folder.path(), &url).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(import.0.stderr.take().unwrap()).lines().map_while(Result::ok);
    assert!(lines.any(|line| line.contains("the server is slow")));
    is_slow.store(false, SeqCst);
    assert!(import.0.wait().unwrap().success());
    assert_eq!(fetched_m(folder.path()), from_a_file_m(folder.path()));
}

#[test]
fn one_tile_of_a_planets_pmtiles_takes_a_handful_of_requests() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    std::fs::write(folder.join("tile.png"), tile([12, 2050, 2045], ImageFormat::Png, terrain_rgb)).unwrap();
    let script = source("tests/suite/earth/sparse_planet.py");
    output(python().current_dir(folder).arg(script).args(["tile.png", "planet.pmtiles"]));
    let server = Nginx::serve(folder, "", "");
    let url = server.url("planet.pmtiles");
    let ground = import(folder, &format!("--dem {url} --bounds 0.19,0.19,0.25,0.25 --encoding terrain-rgb"));
    assert!((height_m(&ground, 0.22, 0.22) - truth_m(0.22, 0.22)).abs() < 1.0);
    let requests = server.connections().len();
    assert!((1..=8).contains(&requests), "{requests}");
}
