//! Cookies as RFC 6265 has them, kept in memory only.
//!
//! The attribute `Domain` is ignored, and the port counts: a cookie goes back only to the server that set it.

use std::time::{Duration, SystemTime};

use reqwest::Url;

use super::client::is_private;

/// A server that sets a new cookie for every file must not fill the memory, or the `Cookie` header.
const MOST_COOKIES_PER_SERVER: usize = 50;

#[derive(Clone)]
pub(super) struct Cookie {
    server: String,
    path: String,
    name: String,
    value: String,
    is_secure: bool,
    expires: Option<SystemTime>,
}

impl Cookie {
    /// Reads a `Set-Cookie` header of the reply to `url`.
    pub(super) fn parse(header: &str, url: &Url) -> Option<Self> {
        let mut parts = header.split(';');
        let (name, value) = parts.next()?.split_once('=')?;
        let (folder, _) = url.path().rsplit_once('/')?;
        let mut cookie = Self {
            server: url.authority().to_owned(),
            path: if folder.is_empty() { "/" } else { folder }.to_owned(),
            name: name.trim().to_owned(),
            value: value.trim().to_owned(),
            is_secure: false,
            expires: None,
        };
        let mut max_age = None;
        for part in parts {
            let (name, value) = part.split_once('=').unwrap_or((part, ""));
            let value = value.trim();
            match &*name.trim().to_ascii_lowercase() {
                "path" if value.starts_with('/') => cookie.path = value.to_owned(),
                "secure" => cookie.is_secure = true,
                "max-age" => max_age = value.parse::<i64>().ok(),
                // Many servers write `Thu, 01-Jan-1970`.
                "expires" => {
                    cookie.expires = httpdate::parse_http_date(&value.replace('-', " ")).ok()
                }
                _ => {}
            }
        }
        if let Some(seconds) = max_age {
            cookie.expires =
                SystemTime::now().checked_add(Duration::from_secs(seconds.max(0) as u64));
        }
        Some(cookie)
    }

    fn is_for(&self, url: &Url) -> bool {
        let is_below =
            |rest: &str| rest.is_empty() || rest.starts_with('/') || self.path.ends_with('/');
        self.server == url.authority()
            && url.path().strip_prefix(&self.path).is_some_and(is_below)
            && (!self.is_secure || is_private(url))
            && self.expires.is_none_or(|end| end > SystemTime::now())
    }
}

#[derive(Clone, Default)]
pub(super) struct Jar(Vec<Cookie>);

impl Jar {
    pub(super) fn store(&mut self, new: Cookie) {
        let Self(cookies) = self;
        cookies.retain(|old| {
            (&old.server, &old.path, &old.name) != (&new.server, &new.path, &new.name)
        });
        let mut same_server =
            (0..cookies.len()).filter(|&index| cookies[index].server == new.server);
        if let Some(oldest) = same_server.nth_back(MOST_COOKIES_PER_SERVER - 1) {
            cookies.remove(oldest);
        }
        cookies.push(new);
    }

    /// The `Cookie` header for a request to `url`, with the longest paths first. Empty if no cookie applies.
    pub(super) fn header(&self, url: &Url) -> String {
        let mut cookies: Vec<_> = self.0.iter().filter(|cookie| cookie.is_for(url)).collect();
        cookies.sort_by_key(|cookie| std::cmp::Reverse(cookie.path.len()));
        let pair = |cookie: &&Cookie| format!("{}={}", cookie.name, cookie.value);
        cookies.iter().map(pair).collect::<Vec<_>>().join("; ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cookie_returns_only_to_where_it_belongs() {
        let setter = Url::parse("https://a.org/data/login").unwrap();
        for (headers, url, sent) in [
            ("s=1", "https://a.org/data/x", "s=1"),
            ("s=1", "https://a.org/database", ""),
            (
                "s=1; Path=/|t=a=b; HttpOnly",
                "https://a.org/data/x",
                "t=a=b; s=1",
            ),
            ("s=1; path=/|s=2; PATH=/", "https://a.org/x", "s=2"),
            ("s=1; Domain=a.org", "https://b.a.org/data/x", ""),
            ("s=1", "https://a.org:8443/data/x", ""),
            ("s=1; Secure", "http://a.org/data/x", ""),
            ("s=1|s=; Max-Age=0", "https://a.org/data/x", ""),
            (
                "s=1|s=; Expires=Thu, 01-Jan-1970 00:00:00 GMT",
                "https://a.org/data/x",
                "",
            ),
            (
                "s=1; Max-Age=99; Expires=Thu, 01 Jan 1970 00:00:00 GMT",
                "https://a.org/data",
                "s=1",
            ),
        ] {
            let mut jar = Jar::default();
            for header in headers.split('|') {
                jar.store(Cookie::parse(header, &setter).unwrap());
            }
            assert_eq!(jar.header(&url.parse().unwrap()), sent, "{headers}");
        }
    }
}
