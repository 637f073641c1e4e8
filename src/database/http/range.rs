//! Reads a range of a file's bytes, and checks that they are the ones asked for.

use std::io::Read;
use std::time::Instant;

use ureq::Body;
use ureq::http::{HeaderName, Response, StatusCode, header};

use super::client::ANSWER_TIMEOUT;
use super::{HttpClient, HttpFailure};
use crate::database::watchdog::warn_if_slow;

/// What a server says of the whole file with each answer: its length, `ETag` and `Last-Modified`.
pub(super) type FileValidators = [Option<String>; 3];

#[derive(Default)]
pub(super) struct RangeResponse {
    /// The bytes read, which are fewer than were asked for if the file ends first.
    pub bytes: Vec<u8>,
    /// The file's length, `ETag` and `Last-Modified`, from the last response.
    pub validators: FileValidators,
}

/// Reads `length` bytes at `offset`. A server may send only part of a range (RFC 9110, 15.3.7), so this asks again for
/// the rest.
pub(super) fn read_range(client: &HttpClient, offset: u64, length: usize) -> Result<RangeResponse, HttpFailure> {
    let last = offset + length as u64 - 1;
    let mut part = RangeResponse { bytes: Vec::with_capacity(length + 1), ..RangeResponse::default() };
    let deadline = Instant::now() + ANSWER_TIMEOUT;
    warn_if_slow(client.name(), || {
        loop {
            let first = offset + part.bytes.len() as u64;
            let has_more = part.append(client.get(first, last, deadline)?, first, last)?;
            if !has_more {
                return Ok(part);
            }
        }
    })
}

impl RangeResponse {
    /// Appends the response to a request for bytes `first` to `last`. Returns whether there is more to ask for.
    fn append(&mut self, response: Response<Body>, first: u64, last: u64) -> Result<bool, HttpFailure> {
        let status = response.status();
        let text = |name: HeaderName| response.headers().get(name)?.to_str().ok();
        let (range, file_bytes) = text(header::CONTENT_RANGE).and_then(|range| range.split_once('/')).unzip();
        self.validators =
            [file_bytes, text(header::ETAG), text(header::LAST_MODIFIED)].map(|text| text.map(String::from));

        let is_empty_file = status == StatusCode::OK && text(header::CONTENT_LENGTH) == Some("0");
        if is_empty_file || status == StatusCode::RANGE_NOT_SATISFIABLE {
            return Ok(false);
        }
        let encoding = text(header::CONTENT_ENCODING).filter(|name| !["", "identity"].contains(&&*name.to_lowercase()));
        if let Some(encoding) = encoding.filter(|_| status.is_success()) {
            return Err(HttpFailure::permanent(format!(
                "the server sends it with Content-Encoding {}, which has no usable ranges; store and serve it as it is",
                crate::text::quoted(encoding)
            )));
        }
        if status != StatusCode::PARTIAL_CONTENT {
            return Err(HttpFailure::from_status(status, response.headers()));
        }

        let file_last = file_bytes.and_then(|bytes| bytes.parse::<u64>().ok()?.checked_sub(1));
        let last = last.min(file_last.unwrap_or(u64::MAX));
        let sent_last = range.and_then(|range| range.split_once(&format!(" {first}-"))?.1.parse::<u64>().ok());
        let Some(sent_last) = sent_last.filter(|sent| (first..=last).contains(sent)) else {
            return Err(HttpFailure::permanent(
                "the server sent other bytes than were asked for; check its Range support",
            ));
        };
        // Reading on to the end of the body is what frees the connection for the next request.
        let expected = sent_last - first + 1;
        let mut body = response.into_body().into_reader().take(expected + 1);
        let count = body.read_to_end(&mut self.bytes).map_err(|cause| HttpFailure::from_transport(cause.into()))?;
        if count as u64 != expected {
            return Err(HttpFailure::transient(format!("the server sent {count} bytes of {expected}")));
        }
        Ok(sent_last < last)
    }
}
