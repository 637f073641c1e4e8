//! Whole files from one server, read during a flight, as a tileset's are.

use std::time::Instant;

use ureq::http::{HeaderMap, HeaderValue, header};
use url::Url;

use super::PARALLEL_READS;
use super::client::{ANSWER_TIMEOUT, HttpClient};
use super::failure::HttpFailure;
use super::outage::OutageGate;
use crate::Result;

pub(crate) struct HttpFiles {
    client: HttpClient,
    gate: OutageGate,
}

impl HttpFiles {
    /// A reader for the server of `url`. Any password in that URL goes with each request to the same server.
    pub fn new(url: &Url) -> Result<Self> {
        Ok(Self { client: HttpClient::new(url.as_str(), PARALLEL_READS)?, gate: OutageGate::default() })
    }

    /// Reads a file of up to `max_bytes`, which may come gzipped. Messages call it `name`. Only an outage gives
    /// [`ErrorKind::Unavailable`](crate::ErrorKind::Unavailable).
    pub fn read(&self, url: &Url, name: &str, max_bytes: u64) -> Result<Vec<u8>> {
        // A server that refuses one file has answered, and so is not down.
        let attempt = || match self.attempt(url, max_bytes) {
            Err(failure) if !failure.is_transient() => Ok(Err(failure)),
            outcome => outcome.map(Ok),
        };
        self.gate.request(name, attempt)?.map_err(|failure| failure.into_error(name))
    }

    fn attempt(&self, url: &Url, max_bytes: u64) -> Result<Vec<u8>, HttpFailure> {
        let headers = HeaderMap::from_iter([(header::ACCEPT_ENCODING, HeaderValue::from_static("gzip"))]);
        let (head, body) = self.client.follow(url.clone(), &headers, Instant::now() + ANSWER_TIMEOUT)?.into_parts();
        // The body is read whatever the status, since that frees the connection for the next request.
        let body = body.into_with_config().limit(max_bytes).read_to_vec();
        match (head.status.as_u16(), body) {
            (200, Ok(body)) => Ok(body),
            (200, Err(ureq::Error::BodyExceedsLimit(limit))) => {
                Err(HttpFailure::permanent(format!("it is over {} MiB", limit >> 20)))
            }
            (200, Err(cause)) => Err(HttpFailure::from_transport(cause)),
            _ => Err(HttpFailure::from_status(head.status, &head.headers)),
        }
    }
}
