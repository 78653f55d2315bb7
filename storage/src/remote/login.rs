//! Choosing the `Authorization` header for a web server: who may see which password or token.

use std::collections::HashMap;
use std::sync::Mutex;

use base64::prelude::{BASE64_STANDARD, Engine};
use h5q_core::Fault;
use http::HeaderMap;
use http::header::AUTHORIZATION;
use percent_encoding::percent_decode_str;
use reqwest::Url;

use super::client::is_private;
use super::config::{Config, checked_for_header};
use super::netrc::{self, Backslash, Entry};
use crate::locking::lock;
use crate::source::io_fault;

#[derive(Clone, PartialEq)]
pub(super) enum Authorization {
    None,
    Basic { user: String, password: String },
    Bearer(String),
}

impl Authorization {
    pub(super) fn add_to(&self, headers: &mut HeaderMap) -> Result<(), Fault> {
        let value = match self {
            Self::None => return Ok(()),
            Self::Basic { user, password } => format!(
                "Basic {}",
                BASE64_STANDARD.encode(format!("{user}:{password}"))
            ),
            Self::Bearer(token) => format!("Bearer {}", checked_for_header(token, "the token")?),
        };
        headers.insert(AUTHORIZATION, value.parse().map_err(io_fault)?);
        Ok(())
    }
}

/// An authorization, and where it comes from in words for a message.
#[derive(Clone)]
pub(super) struct Login {
    pub(super) authorization: Authorization,
    pub(super) source: &'static str,
}

impl Login {
    fn basic(user: &str, password: &str, source: &'static str) -> Self {
        let authorization = Authorization::Basic {
            user: user.to_owned(),
            password: password.to_owned(),
        };
        Self {
            authorization,
            source,
        }
    }
}

pub(super) struct Logins {
    token: Option<String>,
    earthdata_token: Option<String>,
    /// The netrc file in both of its readings.
    netrc: [Vec<Entry>; 2],
    /// For each host that refused the first choice, the one that it then accepted.
    accepted: Mutex<HashMap<String, Authorization>>,
}

impl Logins {
    pub(super) fn new(config: &Config) -> Self {
        let text = config
            .read(&["NETRC"], ".netrc")
            .or_else(|| config.read(&["NETRC"], "_netrc"));
        let parse = |backslash| netrc::parse(text.as_deref().unwrap_or_default(), backslash);
        Self {
            token: config.option("bearer_token").map(str::to_owned),
            earthdata_token: config.variable(&["EARTHDATA_TOKEN"]).map(str::to_owned),
            netrc: [Backslash::Escapes, Backslash::Literal].map(parse),
            accepted: Mutex::default(),
        }
    }

    /// The logins to try for `url`, each after the last got a 401. There is always at least one, which may be empty.
    ///
    /// `named` is the URL that the user gave, and that has led to `url`.
    pub(super) fn choices(&self, named: &Url, url: &Url) -> Vec<Login> {
        let is_named = is_same_server(named, url);
        let with_user = if is_named && !has_login(url) {
            named
        } else {
            url
        };
        let decode = |text| percent_decode_str(text).decode_utf8_lossy();
        let user = decode(with_user.username());
        if let Some(password) = with_user.password() {
            return vec![Login::basic(
                &user,
                &decode(password),
                "the login in the URL",
            )];
        }
        // Another port of the named host can be anybody's.
        let is_trusted = is_private(url) && (is_named || named.host() != url.host());
        let is_token_due = is_trusted && is_named && user.is_empty();
        let mut choices = Vec::from_iter(self.token_for(url).filter(|_| is_token_due));
        let from_netrc = |machine, source| {
            let entries = self
                .netrc
                .iter()
                .filter_map(|entries| find(entries, machine, &user));
            let login = |entry: &Entry| {
                let user = if user.is_empty() {
                    &*entry.login
                } else {
                    &*user
                };
                Login::basic(user, entry.password.as_deref().unwrap_or_default(), source)
            };
            Vec::from_iter(entries.filter(|_| is_trusted).map(login))
        };
        choices.extend(from_netrc(url.host_str(), "its login in ~/.netrc"));
        if choices.is_empty() {
            choices.push(match &*user {
                "" => Login {
                    authorization: Authorization::None,
                    source: "no login",
                },
                user => Login::basic(user, "", "the login in the URL"),
            });
            // The default entry would go to anyone, so only the named host gets it, and only once it has asked.
            if is_named {
                choices.extend(from_netrc(None, "the default login in ~/.netrc"));
            }
        }
        choices.dedup_by(|later, earlier| later.authorization == earlier.authorization);
        if let Some(accepted) = lock(&self.accepted).get(url.authority()) {
            choices.sort_by_key(|login| login.authorization != *accepted);
        }
        choices
    }

    /// Makes a login the first choice for this host from now on.
    pub(super) fn prefer(&self, url: &Url, login: &Login) {
        lock(&self.accepted).insert(url.authority().to_owned(), login.authorization.clone());
    }

    fn token_for(&self, url: &Url) -> Option<Login> {
        let is_nasa = url.domain().is_some_and(|host| host.ends_with(".nasa.gov"));
        let (token, source) = match (&self.token, &self.earthdata_token) {
            (Some(token), _) => (token, "the bearer_token"),
            (None, Some(token)) if is_nasa => (token, "the EARTHDATA_TOKEN"),
            _ => return None,
        };
        let authorization = Authorization::Bearer(token.clone());
        Some(Login {
            authorization,
            source,
        })
    }

    /// Says why `url` denied access, and what to do about it.
    pub(super) fn explain_denial(&self, named: &Url, url: &Url) -> String {
        let host = url.host_str().unwrap_or_default();
        let sent = self
            .choices(named, url)
            .into_iter()
            .find(|login| login.authorization != Authorization::None);
        let add_entry = format!("add `machine {host} login USER password PASSWORD` to ~/.netrc");
        match (sent, self.token_for(named)) {
            (Some(login), _) => format!("{host} refuses {}", login.source),
            _ if url.query().is_some_and(crate::redact::is_signed) => {
                format!("{host} refuses the URL's signature, which may have expired")
            }
            _ if !is_private(url) => {
                format!("{host} wants a login, but ~/.netrc and tokens are used only over HTTPS")
            }
            _ if is_same_server(named, url) => {
                format!("{host} wants a login: {add_entry}, or set the storage option bearer_token")
            }
            (None, Some(token)) => format!(
                "{} goes only to the host that you named, which sent h5q on to {host}; renew the token, or {add_entry}",
                token.source
            ),
            (None, None) => format!("{host} wants a login: {add_entry}"),
        }
    }
}

fn has_login(url: &Url) -> bool {
    !url.username().is_empty() || url.password().is_some()
}

/// Whether two URLs have one origin, or differ only by an upgrade from HTTP to HTTPS.
fn is_same_server(named: &Url, url: &Url) -> bool {
    let is_upgrade = named.host() == url.host() && named.port().is_none() && url.port().is_none();
    named.origin() == url.origin() || is_upgrade
}

/// The first entry for a machine, and for `user` unless that is empty. One with a password wins over one without.
fn find<'a>(entries: &'a [Entry], machine: Option<&str>, user: &str) -> Option<&'a Entry> {
    let is_for_user =
        |entry: &Entry| user.is_empty() || entry.login.is_empty() || entry.login == user;
    entries
        .iter()
        .filter(|entry| entry.machine.as_deref() == machine && is_for_user(entry))
        .filter(|entry| entry.password.is_some() || !entry.login.is_empty())
        .min_by_key(|entry| entry.password.is_none())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The choices, as `user:password`, a token or `-`, joined by `|`.
    fn choices(netrc: &str, settings: &str, named: &str, url: &str) -> String {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, netrc).unwrap();
        let logins = Logins::new(&Config::of(&format!(
            "NETRC={} {settings}",
            file.path().display()
        )));
        let show = |login: Login| match login.authorization {
            Authorization::None => "-".to_owned(),
            Authorization::Basic { user, password } => format!("{user}:{password}"),
            Authorization::Bearer(token) => token,
        };
        let choices = logins.choices(&named.parse().unwrap(), &url.parse().unwrap());
        choices.into_iter().map(show).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn netrc_is_read_as_curl_and_earthdata_write_it() {
        for (netrc, expected) in [
            (
                "\u{feff}MACHINE A.org\r\n\tLogin ann\r\n\tPassword p#1\r\n",
                "ann:p#1",
            ),
            (
                "machine a.org password login login machine",
                "machine:login",
            ),
            (
                "machine a.org login ann password pw # password no",
                "ann:pw",
            ),
            (
                "# machine a.org password no\nmachine b.a.org password no",
                "-",
            ),
            (
                r#"machine a.org login "a b" password "\"\t\\""#,
                "a b:\"\t\\",
            ),
            (
                r"machine a.org login ann password \#a\ b",
                r"ann:#a b|ann:\#a\",
            ),
            (
                r"machine a.org login ann password a\\b",
                r"ann:a\b|ann:a\\b",
            ),
            (
                r"machine a.org login lab\ann password #a\b",
                r"lab\ann:#a\b",
            ),
            (
                "macdef x\r\nmachine a.org password no\r\n\r\nmachine a.org account password password pw",
                ":pw",
            ),
            ("machine a.org login ann\nmachine b.org password no", "ann:"),
            (
                "machine a.org login ann password 1\nmachine a.org login bo password 2",
                "ann:1",
            ),
            ("default login any password all", "-|any:all"),
        ] {
            assert_eq!(
                choices(netrc, "", "https://a.org", "https://a.org"),
                expected,
                "{netrc}"
            );
        }
    }

    #[test]
    fn a_login_goes_only_to_its_own_host() {
        let netrc = "machine a.org login ann password 1 machine a.org login bo password 2 default password all";
        let (token, earthdata) = ("bearer_token=t", "EARTHDATA_TOKEN=e");
        for (settings, named, url, expected) in [
            ("", "https://b.org", "https://a.org", "ann:1"),
            ("", "https://a.org", "https://b.org", "-"),
            ("", "https://a.org", "https://a.org:8443", "-"),
            ("", "https://bo@a.org", "https://a.org", "bo:2"),
            ("", "http://cy:p%2F@a.org", "https://a.org", "cy:p/"),
            ("", "https://cy:p@a.org", "https://b.org", "-"),
            (token, "http://a.org", "http://a.org", "-"),
            (token, "http://a.org", "https://a.org", "t|ann:1"),
            (token, "https://b.org", "https://a.org", "ann:1"),
            (token, "https://b.org", "https://c.b.org", "-"),
            (earthdata, "https://x.nasa.gov", "https://x.nasa.gov", "e"),
            (earthdata, "https://x.nasa.gov", "https://y.nasa.gov", "-"),
            (earthdata, "https://a.org", "https://a.org", "ann:1"),
        ] {
            assert_eq!(
                choices(netrc, settings, named, url),
                expected,
                "{named} {url}"
            );
        }
    }
}
