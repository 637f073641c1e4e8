//! Chooses a proxy for each URL from the environment's proxy variables.

use std::net::IpAddr;

use ureq::Proxy;
use url::{Host, Url};

use super::HttpFailure;

/// An environment variable's name and value.
type ProxyVariable = (&'static str, String);

pub(super) struct ProxySettings {
    http: Option<ProxyVariable>,
    https: Option<ProxyVariable>,
    /// The value of `NO_PROXY`: the names, addresses and networks that are reached directly.
    exceptions: String,
}

impl ProxySettings {
    /// Reads the settings through `variable`, which looks up an environment variable. A scheme's own variable wins over
    /// `ALL_PROXY`, and lower case over upper.
    pub fn read(variable: impl Fn(&str) -> Option<String>) -> Self {
        let first_set = |names: &[&'static str]| {
            let mut settings = names.iter().filter_map(|&name| Some((name, variable(name)?.trim().to_owned())));
            settings.find(|(_, value)| !value.is_empty())
        };
        Self {
            http: first_set(&["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"]),
            https: first_set(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]),
            exceptions: first_set(&["no_proxy", "NO_PROXY"]).unwrap_or_default().1.to_lowercase(),
        }
    }

    /// The proxy for a URL, with the variable that names it. An invalid proxy is an error, and is never bypassed.
    pub fn choose(&self, url: &Url) -> Result<Option<(&'static str, Proxy)>, HttpFailure> {
        let setting = if url.scheme() == "https" { &self.https } else { &self.http };
        let Some((variable, value)) = setting else { return Ok(None) };
        if url.host().is_some_and(|host| self.is_direct(&host)) {
            return Ok(None);
        }
        match Proxy::new(value) {
            Ok(proxy) => Ok(Some((variable, proxy))),
            // The message leaves out the variable's value, which may hold a password.
            Err(_) => Err(HttpFailure::permanent(format!(
                "{variable} is not the URL of an http, https, socks4, socks4a, socks5 or socks5h proxy; mend or unset it"
            ))),
        }
    }

    fn is_direct(&self, host: &Host<&str>) -> bool {
        let mut exceptions = self.exceptions.split([',', ' ', '\t']).filter(|entry| !entry.is_empty());
        let address: IpAddr = match *host {
            Host::Domain("localhost") => return true,
            Host::Domain(name) => return exceptions.any(|entry| entry == "*" || is_in_domain(name, entry)),
            Host::Ipv4(address) => address.into(),
            Host::Ipv6(address) => address.into(),
        };
        address.is_loopback() || exceptions.any(|entry| entry == "*" || is_in_network(address, entry) == Some(true))
    }
}

fn is_in_domain(name: &str, domain: &str) -> bool {
    let domain = domain.trim_start_matches('*').trim_matches('.');
    let start = name.trim_end_matches('.').strip_suffix(domain);
    start.is_some_and(|start| start.is_empty() || start.ends_with('.'))
}

/// Whether `address` is in `network`, which is an address with or without `/BITS`. Returns `None` if `network` is not
/// valid, or is of the other IP version.
fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (base, prefix) = network.split_once('/').unwrap_or((network, "128"));
    let shared_bits = match (address, base.trim_matches(['[', ']']).parse().ok()?) {
        (IpAddr::V4(address), IpAddr::V4(base)) => (address.to_bits() ^ base.to_bits()).leading_zeros(),
        (IpAddr::V6(address), IpAddr::V6(base)) => (address.to_bits() ^ base.to_bits()).leading_zeros(),
        _ => return None,
    };
    let all_bits = if address.is_ipv4() { 32 } else { 128 };
    Some(shared_bits >= prefix.parse::<u32>().ok()?.min(all_bits))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(environment: &[(&str, &str)], url: &str) -> Option<&'static str> {
        let value = |name: &str| environment.iter().find(|(set, _)| *set == name).map(|(_, value)| value.to_string());
        ProxySettings::read(value).choose(&url.parse().unwrap()).unwrap().map(|(variable, _)| variable)
    }

    #[test]
    fn each_scheme_takes_its_own_variable_first() {
        let secure_only = [("HTTPS_PROXY", "proxy:3128")];
        assert_eq!(chosen(&secure_only, "http://a.example/"), None);
        assert_eq!(chosen(&secure_only, "https://a.example/"), Some("HTTPS_PROXY"));
        let several = [("ALL_PROXY", "socks5://p"), ("http_proxy", "p"), ("HTTP_PROXY", "q"), ("https_proxy", "")];
        assert_eq!(chosen(&several, "http://a.example/"), Some("http_proxy"));
        assert_eq!(chosen(&several, "https://a.example/"), Some("ALL_PROXY"));
    }

    #[test]
    fn exceptions_are_domains_addresses_and_networks() {
        let environment =
            [("ALL_PROXY", "p"), ("NO_PROXY", "a.example, .B.example ,192.0.2.7,10.0.0.0/8 2001:db8::/32")];
        let is_direct = |host: &str| chosen(&environment, &format!("http://{host}/")).is_none();
        for host in ["a.example", "x.a.example.", "b.example", "192.0.2.7", "10.9.9.9", "[2001:db8::1]", "127.0.0.1"] {
            assert!(is_direct(host), "{host}");
        }
        for host in ["xa.example", "example", "192.0.2.6", "11.0.0.1", "[2001:db9::1]"] {
            assert!(!is_direct(host), "{host}");
        }
        assert_eq!(chosen(&[("ALL_PROXY", "p"), ("no_proxy", "*")], "http://a.example/"), None);
    }
}
