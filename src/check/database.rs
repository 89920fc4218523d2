//! A database's URL, which may hold secrets.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::LazyLock;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use regex::Regex;

use crate::error::{Error, Result};
use crate::sorting;

/// Where a side's table is, as `--db` gives it: a URL, or a SQLite or DuckDB file.
///
/// `${NAME}` in it stands for a variable of the environment. It is shown with such a name in place of each secret.
///
/// ```
/// let database = joincheck::Database::new("postgres://app:hunter2@localhost/shop");
/// assert_eq!(database.to_string(), "postgres://app:${DB_PASSWORD}@localhost/shop");
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Database(String);

/// A [`Database`] with its variables filled in.
pub enum Address {
    Sqlite(PathBuf),
    /// With no path, it is in memory.
    DuckDb(Option<PathBuf>),
    /// Its first bytes tell which of the two it is.
    File(PathBuf),
    Server {
        scheme: String,
        url: String,
        secrets: Vec<String>,
    },
}

pub(super) fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is valid")
}

static VARIABLE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}"));

/// It runs to the last `@`, since people do not encode the marks in their passwords.
fn password(url: &str) -> Option<Range<usize>> {
    static PASSWORD: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?s)://[^:/?;\[]*:(.*)@"));
    static PORT: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[0-9]+(/[^@]*)?[?;][^@]*="));
    let found = PASSWORD.captures(url)?.get(1)?;
    if PORT.is_match(found.as_str()) {
        return None;
    }
    // A later `@` may be that of a parameter, as in `?user=app@example.org`.
    static PARAMETER: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(.*?)@[^@]*\?[^@]*="));
    let length = PARAMETER.captures(found.as_str()).map_or(found.len(), |before| before[1].len());
    Some(found.start()..found.start() + length)
}

/// The place of each secret, in order, with a name for it.
fn secrets(url: &str) -> Vec<(Range<usize>, String)> {
    static SECRET: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"(?i)(?:^|[?&; ])([\w.-]*(?:pass|pwd|token|secret|key|credential|auth)[\w.-]*)=([^&;]+)")
    });
    static HARMLESS: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?i)(file|path|type|^sslkey|^require_auth|^authenticator)$"));
    let mut found = Vec::from_iter(password(url).map(|place| (place, "password".to_owned())));
    let rest = found.first().map_or(0, |(place, _)| place.end);
    for parameter in SECRET.captures_iter(&url[rest..]).filter(|parameter| !HARMLESS.is_match(&parameter[1])) {
        let value = parameter.get(2).map_or(0..0, |value| rest + value.start()..rest + value.end());
        found.push((value, parameter[1].replace(['.', '-'], "_")));
    }
    found.retain(|(place, _)| !place.is_empty());
    found
}

pub(super) fn is_one_variable(text: &str) -> bool {
    VARIABLE.find(text).is_some_and(|found| found.len() == text.len())
}

fn expanded(text: &str) -> Result<String> {
    with_variables(text, &Vec::from_iter(secrets(text).into_iter().map(|(place, _)| place)), "the database's URL")
}

/// A value within one of the `secrets` is percent-encoded.
pub(super) fn with_variables(text: &str, secrets: &[Range<usize>], what: &str) -> Result<String> {
    let (mut filled, mut done) = (String::new(), 0);
    for variable in VARIABLE.captures_iter(text) {
        let (name, place) = (&variable[1], variable.get_match().range());
        let unset = || Error::usage(format!("{what} needs the variable {name}, which is not set"));
        let value = std::env::var(name).map_err(|_| unset())?;
        let is_secret = secrets.iter().any(|secret| secret.contains(&place.start));
        filled += &text[done..place.start];
        filled += &if is_secret { utf8_percent_encode(&value, NON_ALPHANUMERIC).to_string() } else { value };
        done = place.end;
    }
    Ok(filled + &text[done..])
}

/// Returns it as it now stands in the URL.
pub(super) fn encode_password(url: &mut String, place: Range<usize>) -> String {
    let plain = percent_decode_str(&url[place.clone()]).collect::<Vec<_>>();
    let encoded = percent_encoding::percent_encode(&plain, NON_ALPHANUMERIC).to_string();
    url.replace_range(place, &encoded);
    encoded
}

impl Database {
    /// Nothing is checked until a check runs.
    pub fn new(url: impl Into<String>) -> Self {
        Self(url.into())
    }

    pub(crate) fn address(&self) -> Result<Address> {
        let mut url = expanded(&self.0)?;
        if is_one_variable(&self.0) {
            url = expanded(&url)?;
        }
        let path = |scheme: &str| url.strip_prefix(scheme).map(|rest| rest.strip_prefix("//").unwrap_or(rest));
        if let Some(path) = path("sqlite:") {
            return Ok(Address::Sqlite(path.into()));
        }
        if let Some(path) = path("duckdb:") {
            return Ok(Address::DuckDb((!["", ":memory:"].contains(&path)).then(|| path.into())));
        }
        let Some((scheme, rest)) = url.split_once("://") else {
            if !secrets(&url).is_empty() || url.contains('@') && url.contains(':') {
                return Err(not_a_url());
            }
            return Ok(Address::File(url.into()));
        };
        // SQLAlchemy names its own driver after a plus.
        let scheme = scheme.split('+').next().unwrap_or_default().to_lowercase();
        if scheme.is_empty() || !scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
            return Err(not_a_url());
        }
        let mut url = format!("{scheme}://{rest}");
        let mut known: Vec<_> = secrets(&url).into_iter().map(|(place, _)| url[place].to_owned()).collect();
        if let Some(place) = password(&url) {
            known.push(encode_password(&mut url, place));
        }
        known.extend(known.clone().iter().map(|secret| percent_decode_str(secret).decode_utf8_lossy().into_owned()));
        // One secret may be a part of another.
        sorting::by_key(&mut known, |secret| std::cmp::Reverse(secret.len()));
        known.retain(|secret| !secret.is_empty());
        Ok(Address::Server { scheme, url, secrets: known })
    }

    /// The file that it is in, if it is in one.
    pub(crate) fn file(&self) -> Option<PathBuf> {
        match self.address().ok()? {
            Address::Sqlite(path) | Address::File(path) => Some(path),
            Address::DuckDb(path) => path,
            Address::Server { .. } => None,
        }
    }
}

fn not_a_url() -> Error {
    Error::usage("--db is neither a file nor a URL that starts with a driver's name")
        .help("write postgres://user@host/database, or the path of a SQLite or DuckDB file")
}

impl fmt::Display for Database {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = self.0.clone();
        for (place, name) in secrets(&self.0).into_iter().rev() {
            if !is_one_variable(&self.0[place.clone()]) {
                shown.replace_range(place, &format!("${{DB_{}}}", name.to_uppercase()));
            }
        }
        out.write_str(&shown)
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Database").field(&self.to_string()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_found_wherever_they_stand() {
        for url in [
            "postgres://app:hunter2@host/shop",
            "postgres://app@corp:hun/ter2@x@host:5432/shop?user=a@b",
            "postgres://host:5432/shop?user=a@b&password=hunter2",
            "snowflake://host?sslkey=k&oauth.Token=hunter2",
            "sc://host/;use_ssl=true;token=hunter2",
            "host=db password=hunter2",
        ] {
            let shown = format!("{:?}", Database::new(url));
            assert!(!shown.contains("ter2") && shown.contains("host") && shown.contains("${DB_"), "{shown}");
        }
        for url in ["postgres://app:${PW}@host", "postgres://host:5432/shop?user=a@b&passfile=f", "keys.sqlite"] {
            assert_eq!(Database::new(url).to_string(), url);
        }
    }

    #[test]
    fn a_driver_is_a_name_and_never_a_path() {
        for url in ["../evil://x", "/tmp/lib.so://x", "evil.so://x", "jdbc:postgresql://x", "host=db password=x"] {
            assert!(Database::new(url).address().is_err(), "{url}");
        }
        let Ok(Address::Server { url, .. }) = Database::new("postgresql+psycopg2://a:p@s%2F@h/d").address() else {
            panic!()
        };
        assert_eq!(url, "postgresql://a:p%40s%2F@h/d");
    }
}
