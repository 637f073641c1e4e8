//! Downloads whole files for an import, which can afford to retry for longer than a flight can.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use ureq::http::{HeaderMap, HeaderValue, header};

use super::client::{ANSWER_TIMEOUT, HttpClient, TemporaryRedirect};
use super::failure::HttpFailure;
use crate::database::watchdog::warn_if_slow;
use crate::{Error, Result};

/// The wait before the first retry. Each later wait is twice the one before.
const FIRST_WAIT: Duration = Duration::from_millis(250);
const RETRIES: u32 = 8;
/// A wait of this length or more is logged as a warning.
const NOTICEABLE_WAIT: Duration = Duration::from_secs(1);
const LONGEST_ASKED_WAIT: Duration = Duration::from_secs(300);

/// A server's response to a request for a file.
pub(crate) enum DownloadResponse {
    File {
        headers: HeaderMap,
        body: Vec<u8>,
    },
    /// Status 304: the cached copy is still valid. These headers update the copy's own.
    NotModified(HeaderMap),
    Absent,
    /// Status 403, which some servers also give for a missing file. The error is to be reported if access was really
    /// refused.
    Forbidden(Error),
}

/// A request for one whole file.
pub(crate) struct DownloadRequest<'a> {
    pub url: &'a str,
    /// What messages call the file, since any part of its URL may be a key.
    pub name: &'a str,
    /// The headers that make the request conditional, if there is a copy to validate.
    pub conditions: HeaderMap,
    pub max_bytes: u64,
    /// Checks the body. A body that fails is treated as a transient failure, and requested again.
    pub is_sound: fn(&[u8]) -> bool,
}

pub(crate) struct Downloader {
    client: HttpClient,
    /// How long one file may take over all its attempts, apart from waits that the server asks for.
    time_limit: Duration,
    /// The earliest time for the next request. It is shared, so that all connections back off together.
    not_before: Mutex<Instant>,
}

impl Downloader {
    /// Makes a downloader for the server of `url`, which may be any URL on that server.
    pub fn new(url: &str, connections: usize) -> Result<Self> {
        let client = HttpClient::new(url, connections)?;
        Ok(Self { client, time_limit: ANSWER_TIMEOUT, not_before: Mutex::new(Instant::now()) })
    }

    /// Downloads a file, and retries after transient failures until the time limit is spent.
    pub fn get(&self, download: &DownloadRequest<'_>) -> Result<DownloadResponse> {
        let mut time_left = self.time_limit;
        let mut retries = 0;
        let mut has_warned = false;
        loop {
            let not_before = *self.not_before.lock();
            std::thread::sleep(not_before.saturating_duration_since(Instant::now()));
            let start = Instant::now();
            let failure = match warn_if_slow(download.name, || self.attempt(download, start + time_left)) {
                Ok(answer) => return Ok(answer),
                Err(failure) => failure,
            };
            time_left = time_left.saturating_sub(start.elapsed());
            let may_retry = retries < RETRIES && !time_left.is_zero();
            let Some(asked_wait) = failure.retry_after.filter(|&wait| may_retry && wait <= LONGEST_ASKED_WAIT) else {
                return Err(failure.into_error(download.name));
            };
            // Some time is always left for the attempt that follows the wait.
            let own_wait = (FIRST_WAIT * (1 << retries)).min(time_left * 3 / 4);
            time_left -= own_wait;
            let wait = asked_wait.max(own_wait);
            let mut not_before = self.not_before.lock();
            *not_before = (Instant::now() + wait).max(*not_before);
            if wait >= NOTICEABLE_WAIT && !has_warned {
                log::warn!("waiting to try again: {}", failure.into_error(download.name));
                has_warned = true;
            }
            retries += 1;
        }
    }

    fn attempt(&self, download: &DownloadRequest<'_>, deadline: Instant) -> Result<DownloadResponse, HttpFailure> {
        let url = download.url.parse().map_err(|_| HttpFailure::permanent("its URL is not valid"))?;
        let (mut head, body) = self.client.follow(url, &download.conditions, deadline)?.into_parts();
        // The body is read whatever the status, since that frees the connection for the next request.
        let body = body.into_with_config().limit(download.max_bytes).read_to_vec();
        if head.extensions.get::<TemporaryRedirect>().is_some() {
            // The URL may lead to another file next time, which only an entity tag can tell from this one.
            head.headers.append(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
            head.headers.remove(header::LAST_MODIFIED);
        }
        let failure = HttpFailure::from_status(head.status, &head.headers);
        match head.status.as_u16() {
            200 => Ok(DownloadResponse::File { headers: head.headers, body: checked(download, body)? }),
            304 if !download.conditions.is_empty() => Ok(DownloadResponse::NotModified(head.headers)),
            204 | 404 | 410 => Ok(DownloadResponse::Absent),
            403 => Ok(DownloadResponse::Forbidden(failure.into_error(download.name))),
            _ => Err(failure),
        }
    }
}

/// Returns a response's body if it arrived whole and passes the request's check.
fn checked(download: &DownloadRequest<'_>, body: Result<Vec<u8>, ureq::Error>) -> Result<Vec<u8>, HttpFailure> {
    match body {
        Ok(body) if (download.is_sound)(&body) => Ok(body),
        Ok(body) if body.trim_ascii_start().starts_with(b"<") => {
            Err(HttpFailure::transient("the server answers with a page of HTML or XML; check the URL and its key"))
        }
        Ok(_) => Err(HttpFailure::transient(
            "the server's answer is not a whole PNG, JPEG or WebP; check the URL and its key",
        )),
        Err(ureq::Error::BodyExceedsLimit(limit)) => Err(HttpFailure::permanent(format!("it is over {limit} bytes"))),
        Err(cause) => Err(HttpFailure::from_transport(cause)),
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;

    use super::*;

    #[test]
    fn a_server_that_trickles_its_head_or_its_body_meets_the_time_limit() {
        for start in ["HTTP/1.1 200 OK\r\nserver: ", "HTTP/1.1 200 OK\r\ncontent-length: 100000\r\n\r\n"] {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let url = format!("http://{}/", listener.local_addr().unwrap());
            // The server stops after 20 s, which a client with no time limit would report as a dropped connection.
            std::thread::spawn(move || -> std::io::Result<()> {
                let (mut client, _) = listener.accept()?;
                BufReader::new(&client).lines().map_while(Result::ok).find(String::is_empty);
                client.write_all(start.as_bytes())?;
                for _ in 0..1000 {
                    client.write_all(b"x")?;
                    std::thread::sleep(Duration::from_millis(20));
                }
                Ok(())
            });
            let downloader = Downloader { time_limit: Duration::from_millis(300), ..Downloader::new(&url, 1).unwrap() };
            let download = DownloadRequest {
                url: &url,
                name: "a tile",
                conditions: HeaderMap::new(),
                max_bytes: 1 << 20,
                is_sound: |_| true,
            };
            let message = downloader.get(&download).err().unwrap().to_string();
            assert!(message.contains("a tile") && message.contains("time limit"), "{message}");
        }
    }
}
