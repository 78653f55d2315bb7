//! Users and passwords from `~/.netrc`.

/// The login and password for exactly this host. A `default` entry would send them to anyone, so it does not count.
pub(super) fn login(netrc: &str, host: &str) -> Option<(String, String)> {
    let mut words = words(netrc).into_iter();
    let mut is_host = false;
    let mut user = None;
    let mut password = None;
    while let Some(keyword) = words.next() {
        match &*keyword {
            "machine" | "default" | "macdef" if is_host => break,
            "default" => {}
            "machine" => is_host = words.next()?.eq_ignore_ascii_case(host),
            "login" => user = words.next().filter(|_| is_host),
            "password" => password = words.next().filter(|_| is_host),
            "account" => _ = words.next(),
            _ => {}
        }
    }
    Some((user.unwrap_or_default(), password?))
}

/// The words outside comment lines. One in double quotes may hold spaces and escapes.
fn words(netrc: &str) -> Vec<String> {
    let mut words = Vec::new();
    for line in netrc
        .lines()
        .filter(|line| !line.trim_start().starts_with('#'))
    {
        let mut rest = line.chars().peekable();
        while let Some(first) = rest.find(|character| !character.is_whitespace()) {
            let mut word = String::new();
            if first == '"' {
                while let Some(character) = rest.next().filter(|&character| character != '"') {
                    word.extend(if character == '\\' {
                        rest.next()
                    } else {
                        Some(character)
                    });
                }
            } else {
                word.push(first);
                word.extend(
                    rest.by_ref()
                        .take_while(|character| !character.is_whitespace()),
                );
            }
            words.push(word);
        }
    }
    words
}

#[cfg(test)]
mod tests {
    use super::login;

    #[test]
    fn only_the_exact_host_has_a_login() {
        let netrc = "# machine c.org password no\nmachine a.org login machine password p#1\n\
                     machine B.org\n\tlogin bo\n\tpassword \"two \\\"words\"\ndefault login any password all";
        assert_eq!(
            login(netrc, "a.org"),
            Some(("machine".into(), "p#1".into()))
        );
        assert_eq!(
            login(netrc, "b.org"),
            Some(("bo".into(), "two \"words".into()))
        );
        assert_eq!(login(netrc, "c.org"), None);
        assert_eq!(login(netrc, "data.a.org"), None);
    }
}
