//! Where the catalog's server is, how to log in, and how to know that it is the right one.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use native_tls::{Certificate, TlsConnector};
use postgres_native_tls::MakeTlsConnector;
use tokio_postgres::Config;
use tokio_postgres::config::{SslMode, SslNegotiation, TargetSessionAttrs};

use super::url::{BAD_OPTION, DatabaseUrl};
use crate::content::read_settings_file;

/// A server that answers nothing for this long, not even at the level of TCP, is taken to be gone.
const SILENCE: Duration = Duration::from_secs(5);

/// It has no `Debug` and no `Display`, so that no message can show it.
pub struct Address {
    /// One for each host. The client could go through them itself, but would wait for ever on one that is frozen.
    hosts: Vec<Config>,
    last_reached: AtomicUsize,
    pub(super) tls: MakeTlsConnector,
    /// For each host.
    pub(super) longest_login: Duration,
}

impl Address {
    /// Reads a `postgres://` URL.
    pub fn parse(text: &str) -> Result<Self, String> {
        let DatabaseUrl { places, password, mut options } = DatabaseUrl::parse(text)?;
        let (mode, tls) = encryption(options.remove("sslmode").as_deref(), options.remove("sslrootcert").as_deref())?;
        if !options.keys().all(|name| name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_')) {
            return Err(BAD_OPTION.to_owned());
        }
        // A standby is of no use, so of several hosts the one that takes changes is meant.
        let is_primary = options.get("target_session_attrs").is_some_and(|wanted| wanted == "primary");
        let wants_primary = is_primary || (places.len() > 1 && !options.contains_key("target_session_attrs"));
        options.retain(|name, _| !is_primary || name != "target_session_attrs");
        let quoted = |(name, value): (&String, &String)| {
            format!("{name}='{}' ", value.replace('\\', r"\\").replace('\'', r"\'"))
        };
        let mut common: Config = options.iter().map(quoted).collect::<String>().parse().map_err(|_| BAD_OPTION)?;
        if wants_primary {
            common.target_session_attrs(TargetSessionAttrs::ReadWrite);
        }
        if let Some(password) = password {
            common.password(password);
        }
        let longest_login = match places.len() {
            1 => 4 * SILENCE,
            _ => common.get_connect_timeout().copied().unwrap_or(SILENCE),
        };
        common.ssl_mode(mode).application_name("dmsfs").connect_timeout(SILENCE).tcp_user_timeout(SILENCE);
        common.keepalives_idle(SILENCE).keepalives_interval(Duration::from_secs(1));
        let hosts = places.iter().map(|place| {
            let mut config = common.clone();
            config.host(&place.host).port(place.port);
            if let Some(address) = place.address {
                config.hostaddr(address);
            } else if place.host.starts_with('/') {
                // PostgreSQL has no TLS on a Unix socket, and libpq asks for none.
                config.ssl_mode(SslMode::Disable).ssl_negotiation(SslNegotiation::Postgres);
            }
            config
        });
        Ok(Self { hosts: hosts.collect(), last_reached: AtomicUsize::new(0), tls, longest_login })
    }

    /// Gives the first success, or every host's failure in the URL's order. It begins with the host that last served,
    /// so that not every new connection waits for one that is gone.
    pub(super) fn reach<T, E>(&self, connect: impl Fn(&Config) -> Result<T, E>) -> Result<T, Vec<E>> {
        let first = self.last_reached.load(Ordering::Relaxed);
        let mut failures = Vec::new();
        for (index, host) in self.hosts.iter().enumerate().cycle().skip(first).take(self.hosts.len()) {
            match connect(host) {
                Ok(connected) => {
                    self.last_reached.store(index, Ordering::Relaxed);
                    return Ok(connected);
                }
                Err(failure) => failures.push(failure),
            }
        }
        failures.rotate_right(first);
        Err(failures)
    }
}

fn encryption(mode: Option<&str>, roots: Option<&str>) -> Result<(SslMode, MakeTlsConnector), String> {
    let mut tls = TlsConnector::builder();
    let file = roots.filter(|roots| !matches!(*roots, "" | "system"));
    for root in file.map(read_roots).transpose()?.unwrap_or_default() {
        tls.add_root_certificate(root);
    }
    let mode = match (mode, roots) {
        (Some("require" | "verify-full"), _) | (None, Some("system")) => SslMode::Require,
        (_, Some("system")) => return Err("sslrootcert=system needs sslmode=verify-full".to_owned()),
        (Some("verify-ca"), _) if file.is_none() => return Err("sslmode=verify-ca needs sslrootcert=FILE".to_owned()),
        (Some("verify-ca"), _) => {
            // Anybody can get a certificate for some name from one of the system's CAs.
            tls.danger_accept_invalid_hostnames(true).disable_built_in_roots(true);
            SslMode::Require
        }
        (None | Some("allow" | "prefer"), _) => {
            // Who accepts no TLS at all gains nothing by refusing a certificate.
            tls.danger_accept_invalid_certs(true);
            SslMode::Prefer
        }
        (Some("disable"), _) => SslMode::Disable,
        _ => return Err("sslmode is one of disable, allow, prefer, require, verify-ca and verify-full".to_owned()),
    };
    Ok((mode, MakeTlsConnector::new(tls.build().map_err(|error| error.to_string())?)))
}

fn read_roots(path: &str) -> Result<Vec<Certificate>, String> {
    // Version 0.1 took a plus sign for a space, as a web form does.
    let pem = read_settings_file(Path::new(path))
        .or_else(|error| read_settings_file(Path::new(&path.replace('+', " "))).map_err(|_| error.to_string()))?;
    let roots = Certificate::stack_from_pem(&pem).ok().filter(|roots| !roots.is_empty());
    roots.ok_or_else(|| format!("{path} is no certificate"))
}
