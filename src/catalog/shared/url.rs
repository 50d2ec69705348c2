//! Reading a database's URL as libpq does. It is no URL to other parsers, since it may name several hosts, or none.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

/// Where the distributions' libpq looks when no host is named.
const SOCKET_FOLDER: &str = "/var/run/postgresql";
const PORT: u16 = 5432;

const MALFORMED: &str = "it is not of the form postgres://USER:PASSWORD@HOST:PORT/DATABASE";
pub const BAD_OPTION: &str = "it has an option that is unknown or malformed";

/// A refusal never quotes the URL, in which a password may be anywhere.
type Parsed<T> = Result<T, &'static str>;

pub struct DatabaseUrl {
    pub places: Vec<Place>,
    pub password: Option<Vec<u8>>,
    /// All else, by libpq's names.
    pub options: BTreeMap<String, String>,
}

pub struct Place {
    /// A name, an address, or the folder of a Unix socket.
    pub host: String,
    pub address: Option<std::net::IpAddr>,
    pub port: u16,
}

impl DatabaseUrl {
    pub fn parse(text: &str) -> Parsed<Self> {
        let (scheme, rest) = text.trim().split_once("://").ok_or(MALFORMED)?;
        if !matches!(&*scheme.to_lowercase(), "postgres" | "postgresql") {
            return Err(MALFORMED);
        }
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, database) = rest.split_once('/').unwrap_or((rest, ""));
        if text.contains('#') || database.contains('@') {
            return Err("its password must be percent-encoded, such as %40 for @ and %2F for /");
        }
        let (login, hosts) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let mut options = BTreeMap::new();
        for (name, value) in [("user", user), ("dbname", database)].into_iter().filter(|pair| !pair.1.is_empty()) {
            options.insert(name.to_owned(), decode(value)?);
        }
        let mut lists = Lists::default();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').ok_or(BAD_OPTION)?;
            let (name, value) = (decode(name)?, decode(value)?);
            match (&*name, &*value) {
                ("host", _) => lists.hosts.extend(value.split(',').map(str::to_owned)),
                ("hostaddr", _) => lists.addresses.extend(value.split(',').map(str::to_owned)),
                ("port", _) => lists.ports.extend(value.split(',').map(str::to_owned)),
                ("ssl", "true") => drop(options.insert("sslmode".to_owned(), "require".to_owned())),
                _ => drop(options.insert(name, value)),
            }
        }
        let password = match options.remove("password") {
            Some(password) => password.into_bytes(),
            None => percent_decode_str(password).collect(),
        };
        Ok(Self { places: lists.places(hosts)?, password: Some(password).filter(|it| !it.is_empty()), options })
    }
}

/// The options that have a value for each host.
#[derive(Default)]
struct Lists {
    hosts: Vec<String>,
    addresses: Vec<String>,
    ports: Vec<String>,
}

impl Lists {
    /// libpq lets `host=` replace the hosts before the path. Here it adds to them, as it always has: a host's settings
    /// must not come to mean another server.
    fn places(mut self, authority: &str) -> Parsed<Vec<Place>> {
        let mut named = authority.split(',').map(host_and_port).collect::<Parsed<Vec<_>>>()?;
        if self.hosts.is_empty() && authority.is_empty() {
            self.hosts = vec![String::new(); self.addresses.len()];
        }
        if self.hosts.is_empty() && !self.ports.is_empty() {
            self.hosts = named.drain(..).map(|(host, _)| host).collect();
        }
        if !self.hosts.is_empty() {
            let ports = match (self.ports.as_slice(), named.as_slice()) {
                ([], [(_, port)]) | ([port], _) => vec![port.clone(); self.hosts.len()],
                ([], _) => vec![String::new(); self.hosts.len()],
                (ports, _) if ports.len() == self.hosts.len() => self.ports,
                _ => return Err("it must have one port, or one for each host"),
            };
            named.retain(|(host, _)| !host.is_empty());
            named.extend(self.hosts.into_iter().zip(ports));
        }
        if !self.addresses.is_empty() && self.addresses.len() != named.len() {
            return Err("it must have one hostaddr for each host");
        }
        let mut addresses = self.addresses.into_iter();
        let place = |(host, port): (String, String)| {
            let address = addresses.next().filter(|address| !address.is_empty());
            let host = Some(host).filter(|host| !host.is_empty()).or_else(|| address.clone());
            Ok(Place {
                host: host.unwrap_or_else(|| SOCKET_FOLDER.to_owned()),
                address: address.map(|address| address.parse()).transpose().map_err(|_| BAD_OPTION)?,
                port: if port.is_empty() { PORT } else { port.parse().map_err(|_| MALFORMED)? },
            })
        };
        named.into_iter().map(place).collect()
    }
}

fn host_and_port(text: &str) -> Parsed<(String, String)> {
    let (host, port) = match text.strip_prefix('[') {
        Some(rest) => rest.split_once("]:").or(rest.strip_suffix(']').map(|host| (host, ""))).ok_or(MALFORMED)?,
        None => text.split_once(':').unwrap_or((text, "")),
    };
    Ok((decode(host)?, port.to_owned()))
}

fn decode(text: &str) -> Parsed<String> {
    percent_decode_str(text).decode_utf8().map(String::from).map_err(|_| MALFORMED)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn places(url: &str) -> String {
        let places = DatabaseUrl::parse(url).unwrap().places;
        places.iter().map(|place| format!("{} {}", place.host, place.port)).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn hosts_and_ports_are_paired() {
        for (url, expected) in [
            ("postgresql://", "/var/run/postgresql 5432"),
            ("postgres://u:p@/db", "/var/run/postgresql 5432"),
            ("postgres://a:1,b,[::1]:3,[::2]/db", "a 1, b 5432, ::1 3, ::2 5432"),
            ("postgres:///db?host=a,b&port=1,2", "a 1, b 2"),
            ("postgres:///db?host=a,b&port=7", "a 7, b 7"),
            ("postgres://a:1/db?port=7", "a 7"),
            ("postgres://u@:7/db?host=/run/x", "/run/x 7"),
            ("postgres://%2Frun%2Fx:7/db", "/run/x 7"),
            ("postgres:///db?hostaddr=127.0.0.1,::1", "127.0.0.1 5432, ::1 5432"),
            ("postgres://a:1/db?host=b&port=2", "a 1, b 2"),
            ("postgres:///db?host=a&host=b&port=1&port=2", "a 1, b 2"),
        ] {
            assert_eq!(places(url), expected, "{url}");
        }
    }

    #[test]
    fn the_login_is_decoded_and_an_option_replaces_it() {
        let url = DatabaseUrl::parse("postgres://a%40b:p@:%2F%ff+@h/d%20b").unwrap();
        assert_eq!((&*url.options["user"], &*url.options["dbname"]), ("a@b", "d b"));
        assert_eq!(url.password.unwrap(), b"p@:/\xff+");
        let url = DatabaseUrl::parse("postgres://a:p@h/d?user=x@y&password=q&dbname=e").unwrap();
        assert_eq!((&*url.options["user"], &*url.options["dbname"]), ("x@y", "e"));
        assert_eq!(url.password.unwrap(), b"q");
    }

    #[test]
    fn what_is_malformed_is_refused() {
        for rest in ["u:p/w@h/d", "u:p#w@h", "u:p?w@h", "h:99999", "[::1", "a,b,c?port=1,2", "a,b?hostaddr=::1", "h?x"]
        {
            assert!(DatabaseUrl::parse(&format!("postgres://{rest}")).is_err(), "{rest}");
        }
    }
}
