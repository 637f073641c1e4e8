//! Sends requests to one URL: its connections, its password and its redirects.

use std::sync::Arc;
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use rustls::crypto::CryptoProvider;
use ureq::http::{HeaderMap, HeaderValue, Response, header};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};
use url::{Position, Url};

use super::HttpFailure;
use super::proxy::ProxySettings;
use crate::{Error, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// The longest wait for the next byte of a response.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(10);
/// The longest that a whole response may take, with its redirects.
pub(super) const ANSWER_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_IDLE_AGE: Duration = Duration::from_secs(60);
const MAX_REDIRECTS: usize = 10;

/// Marks, among its extensions, a response that was reached through a redirect that may lead elsewhere next time.
#[derive(Clone)]
pub(super) struct TemporaryRedirect;

pub(super) struct HttpClient {
    agent: Agent,
    proxies: ProxySettings,
    url: Url,
    name: String,
}

impl HttpClient {
    pub fn new(url: &str, parallel_reads: usize) -> Result<Self> {
        let url = Url::parse(url).map_err(|cause| {
            Error::usage(format!("the URL is not valid: {cause}; in a password write / as %2F and # as %23"))
        })?;
        // Height blocks and imagery pages each have their own set of parallel reads.
        let connections = 2 * parallel_reads;
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(crypto_provider());
        let config = Agent::config_builder()
            .user_agent(concat!("ridgeline/", env!("CARGO_PKG_VERSION")))
            .accept_encoding("identity")
            .http_status_as_error(false)
            .max_redirects(0)
            .proxy(None)
            .tls_config(tls.build())
            .max_idle_connections(connections)
            .max_idle_connections_per_host(connections)
            .max_idle_age(MAX_IDLE_AGE)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_per_read(Some(SILENCE_TIMEOUT))
            .timeout_per_write(Some(SILENCE_TIMEOUT))
            .build();
        let name = format!("{}://{}", url.scheme(), &url[Position::BeforeHost..Position::AfterPath]);
        let proxies = ProxySettings::read(|variable| std::env::var(variable).ok());
        Ok(Self { agent: config.into(), proxies, url, name })
    }

    /// The URL without its password or query, which may hold a signature.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Requests bytes `first` to `last` inclusive, and follows redirects. The `deadline` applies to the body too.
    pub fn get(&self, first: u64, last: u64, deadline: Instant) -> Result<Response<Body>, HttpFailure> {
        let range = HeaderValue::try_from(format!("bytes={first}-{last}")).expect("digits are valid in a header");
        self.follow(self.url.clone(), &HeaderMap::from_iter([(header::RANGE, range)]), deadline)
    }

    /// Requests `target` with any `headers`, and follows redirects. The `deadline` applies to the body too.
    pub fn follow(
        &self,
        mut target: Url,
        headers: &HeaderMap,
        deadline: Instant,
    ) -> Result<Response<Body>, HttpFailure> {
        let mut is_temporary = false;
        for _ in 0..=MAX_REDIRECTS {
            let mut response = self.send(&target, headers, deadline)?;
            match response.status().as_u16() {
                301 | 308 => {}
                302 | 303 | 307 => is_temporary = true,
                _ => {
                    if is_temporary {
                        response.extensions_mut().insert(TemporaryRedirect);
                    }
                    return Ok(response);
                }
            }
            let location = response.headers().get(header::LOCATION);
            let next = location.and_then(|location| target.join(&String::from_utf8_lossy(location.as_bytes())).ok());
            let next = next.filter(|next| ["http", "https"].contains(&next.scheme()));
            target = next
                .ok_or_else(|| HttpFailure::permanent("the server redirects to something that is not an HTTP URL"))?;
            // A connection is reused only if its response has been read to the end.
            let _ = response.into_body().with_config().limit(16 << 10).read_to_vec();
        }
        Err(HttpFailure::permanent(format!("the server redirects more than {MAX_REDIRECTS} times")))
    }

    fn send(&self, target: &Url, headers: &HeaderMap, deadline: Instant) -> Result<Response<Body>, HttpFailure> {
        let (variable, proxy) = self.proxies.choose(target)?.unzip();
        let address = format!("{}://{}", target.scheme(), &target[Position::BeforeHost..Position::AfterQuery]);
        let authorization = authorization(&self.url, target);
        let call = |max_idle_age: Duration| {
            let time_left = deadline.checked_duration_since(Instant::now());
            let time_left = time_left.ok_or(ureq::Error::Timeout(ureq::Timeout::Global))?;
            let mut request = self.agent.get(&address);
            for (name, value) in headers {
                request = request.header(name, value);
            }
            if let Some(authorization) = &authorization {
                request = request.header(header::AUTHORIZATION, authorization);
            }
            request
                .config()
                .proxy(proxy.clone())
                .max_idle_age(max_idle_age)
                .timeout_global(Some(time_left))
                .build()
                .call()
        };
        let response = match call(MAX_IDLE_AGE) {
            // A server that has closed one kept-alive connection has likely closed them all, so this takes a new one.
            Err(ureq::Error::Io(_)) => call(Duration::ZERO),
            response => response,
        };
        response.map_err(HttpFailure::from_transport).map_err(|failure| match variable {
            Some(variable) => failure.through_proxy(variable),
            None => failure,
        })
    }
}

/// The TLS cryptography provider that an embedding program has installed, or else that of the `ring` crate.
#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but aws-lc would add a minute to a cold build")]
fn crypto_provider() -> Arc<CryptoProvider> {
    CryptoProvider::get_default().cloned().unwrap_or_else(|| rustls::crypto::ring::default_provider().into())
}

/// The `Authorization` header for a request to `target`. It uses the credentials in `target`, or else those in `start`
/// if both URLs have the same origin, or the same host and `target` is HTTPS.
fn authorization(start: &Url, target: &Url) -> Option<String> {
    let has_user = |url: &Url| !url.username().is_empty() || url.password().is_some();
    let is_trusted = target.origin() == start.origin() || (target.scheme() == "https" && target.host() == start.host());
    let source = if has_user(target) || !is_trusted { target } else { start };
    let user_and_password = format!("{}:{}", source.username(), source.password().unwrap_or_default());
    let decoded = urlencoding::decode_binary(user_and_password.as_bytes());
    has_user(source).then(|| format!("Basic {}", BASE64_STANDARD.encode(decoded)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_goes_only_to_the_server_that_it_was_given_for() {
        let sent = |start: &str, target: &str| {
            let header = authorization(&start.parse().unwrap(), &target.parse().unwrap())?;
            Some(String::from_utf8(BASE64_STANDARD.decode(&header["Basic ".len()..]).unwrap()).unwrap())
        };
        let plain = "http://crew:a%40b%2Fc@a.example/x";
        assert_eq!(sent(plain, "http://a.example:80/y").as_deref(), Some("crew:a@b/c"));
        assert_eq!(sent(plain, "https://a.example/y").as_deref(), Some("crew:a@b/c"));
        assert_eq!(sent(plain, "http://own:one@b.example/y").as_deref(), Some("own:one"));
        assert_eq!(sent(plain, "http://a.example:8080/y"), None);
        assert_eq!(sent(plain, "https://b.example/y"), None);
        assert_eq!(sent("https://crew:x@a.example/x", "http://a.example/x"), None);
    }
}
