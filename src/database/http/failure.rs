//! Describes a failed request without revealing a password or key, and decides whether to retry it.

use std::fmt::Display;
use std::io;
use std::time::{Duration, Instant, SystemTime};

use chrono::DateTime;
use ureq::http::{HeaderMap, StatusCode, header};

use crate::{Error, ErrorKind};

/// The wait before each retry.
const RETRY_WAITS: [Duration; 4] =
    [Duration::from_millis(50), Duration::from_millis(150), Duration::from_millis(450), Duration::from_millis(1350)];
/// No retry starts later than this after the first attempt.
const PATIENCE: Duration = Duration::from_secs(15);
/// The cap on the wait that a server may ask for with `Retry-After`.
const LONGEST_ASKED_WAIT: Duration = Duration::from_secs(60);

#[derive(Debug)]
pub(super) struct HttpFailure {
    pub kind: ErrorKind,
    cause: String,
    /// The least wait before a retry, or `None` if a retry is pointless.
    pub retry_after: Option<Duration>,
}

impl HttpFailure {
    pub fn permanent(cause: impl Display) -> Self {
        Self { kind: ErrorKind::Io, cause: cause.to_string(), retry_after: None }
    }

    pub fn transient(cause: impl Display) -> Self {
        Self { kind: ErrorKind::Unavailable, cause: cause.to_string(), retry_after: Some(Duration::ZERO) }
    }

    pub fn is_transient(&self) -> bool {
        self.kind == ErrorKind::Unavailable
    }

    pub fn replaced() -> Self {
        Self {
            kind: ErrorKind::Input,
            ..Self::permanent("it was replaced on the server; start again to use the new one")
        }
    }

    pub fn from_status(status: StatusCode, headers: &HeaderMap) -> Self {
        let answer = |advice: &str| format!("the server answers {status}; {advice}");
        match status.as_u16() {
            200 => Self::permanent(answer(
                "it ignores Range requests; use one that honours them, such as nginx, or download the file",
            )),
            401 | 403 => Self::permanent(answer("check the file's permissions, or the URL's password or signature")),
            408 | 425 | 429 | 500.. => {
                let wait = retry_after(headers).unwrap_or_default();
                let advice = match wait.as_secs() {
                    0 => "try again later".into(),
                    seconds => format!("try again in {seconds} s"),
                };
                Self { retry_after: Some(wait), ..Self::transient(answer(&advice)) }
            }
            _ => Self::permanent(answer("check the URL")),
        }
    }

    /// Converts an error of `ureq`. Some of its messages quote the URL's query, so only those known not to are passed
    /// on.
    pub fn from_transport(cause: ureq::Error) -> Self {
        use ureq::Error::*;
        let untrusted = |cause: &dyn Display| {
            let advice = "if the certificate is from your own authority, name that authority's file in SSL_CERT_FILE";
            Self::permanent(format!("{cause}; {advice}"))
        };
        let dropped = |cause: &dyn Display| {
            Self::transient(format!("{cause}; check the address, and that the server is running"))
        };
        let absent = |cause: &dyn Display| Self { retry_after: None, ..dropped(cause) };
        match &cause {
            // A failed TLS handshake arrives as `InvalidData`.
            Io(cause) if cause.kind() == io::ErrorKind::InvalidData => untrusted(cause),
            Tls(_) | Rustls(_) => untrusted(&cause),
            Io(cause) if cause.kind() == io::ErrorKind::ConnectionRefused => absent(cause),
            HostNotFound | ConnectionFailed => absent(&cause),
            Io(cause) => dropped(cause),
            Timeout(ureq::Timeout::Global) => {
                Self::transient("the server is too slow to send it within the time limit; try again later")
            }
            Timeout(_) => dropped(&"no answer came in time"),
            Protocol(_) | LargeResponseHeader(..) => dropped(&"the answer is not sound HTTP"),
            ConnectProxyFailed(reason) => {
                Self::transient(format!("{reason} to CONNECT; check its password, and that it allows this port"))
            }
            _ => Self::permanent("the request cannot be made; check the URL"),
        }
    }

    /// Adds to the message the environment variable that named the proxy.
    pub fn through_proxy(self, variable: &str) -> Self {
        Self { cause: format!("{} (through the proxy in {variable})", self.cause), ..self }
    }

    /// The wait that the server asked for, up to [`LONGEST_ASKED_WAIT`].
    pub fn asked_wait(&self) -> Duration {
        self.retry_after.unwrap_or_default().min(LONGEST_ASKED_WAIT)
    }

    pub fn into_error(self, name: &str) -> Error {
        Error::new(self.kind, format!("cannot read {name}: {}", self.cause))
    }
}

/// Parses `Retry-After`, which holds seconds or a date (RFC 9110, 10.2.3). A date is compared with the server's own
/// `Date` header, if there is one.
fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = |name: header::HeaderName| headers.get(name)?.to_str().ok().map(str::trim);
    let date = |name: header::HeaderName| DateTime::parse_from_rfc2822(text(name)?).ok().map(SystemTime::from);
    if let Ok(seconds) = text(header::RETRY_AFTER)?.parse::<u32>() {
        return Some(Duration::from_secs(seconds.into()));
    }
    let now = date(header::DATE).unwrap_or_else(SystemTime::now);
    date(header::RETRY_AFTER)?.duration_since(now).ok()
}

/// Makes a request, and retries it a few times while its failure is transient.
pub(super) fn with_retries<T>(request: impl Fn() -> Result<T, HttpFailure>) -> Result<T, HttpFailure> {
    let start = Instant::now();
    for usual_wait in RETRY_WAITS {
        let failure = match request() {
            Ok(answer) => return Ok(answer),
            Err(failure) => failure,
        };
        let wait = failure.retry_after.map(|asked| asked.max(usual_wait));
        match wait.filter(|&wait| start.elapsed() + wait <= PATIENCE) {
            Some(wait) => std::thread::sleep(wait),
            None => return Err(failure),
        }
    }
    request()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_on_the_servers_clock() {
        let wait = |value: &str| {
            let mut headers = HeaderMap::new();
            headers.insert(header::DATE, "Sun, 06 Nov 1994 08:49:37 GMT".parse().unwrap());
            headers.insert(header::RETRY_AFTER, value.parse().unwrap());
            retry_after(&headers).map(|wait| wait.as_secs())
        };
        assert_eq!(wait("7"), Some(7));
        assert_eq!(wait("Sun, 06 Nov 1994 08:50:07 GMT"), Some(30));
        assert_eq!(wait("Sun, 06 Nov 1994 08:00:00 GMT"), None);
        assert_eq!(wait("soon"), None);
    }
}
