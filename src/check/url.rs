//! The URL of a table in an object store or on the web. Its password and its query are secrets.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use super::database::{is_one_variable, pattern};

const SCHEMES: &str = "https?|s3[an]?|gc?s|az|azure|abfss?|wasbs?";

/// The places of a URL's parts.
pub struct Parts {
    #[cfg(feature = "cloud")]
    pub scheme: Range<usize>,
    pub password: Option<Range<usize>>,
    /// With the fragment, and without the `?`.
    pub query: Option<Range<usize>>,
}

pub fn parts(url: &str) -> Option<Parts> {
    static SCHEME: LazyLock<Regex> = LazyLock::new(|| pattern(&format!("(?i)^({SCHEMES})://")));
    // A password may hold a slash, since people do not encode it. What looks like a port is none.
    static PASSWORD: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?s)^[^:/?\[]*:(?:([^/?]*)@|[0-9]*(?:[/?]|$)|(.*)@)"));
    // In a store's URL, any other question mark is a glob's.
    static STORE_QUERY: LazyLock<Regex> = LazyLock::new(|| pattern(r"\?(?:[A-Za-z][\w-]*=|\$\{)"));
    let scheme = SCHEME.captures(url)?.get(1)?.range();
    let rest = scheme.end + "://".len();
    let password = PASSWORD.captures(&url[rest..]).and_then(|found| found.get(1).or(found.get(2)));
    let password = password.map(|found| rest + found.start()..rest + found.end());
    let path = password.as_ref().map_or(rest, |password| password.end);
    let is_web = url[scheme.clone()].to_lowercase().starts_with("http");
    let mark = if is_web { url[path..].find('?') } else { STORE_QUERY.find(&url[path..]).map(|found| found.start()) };
    Some(Parts {
        #[cfg(feature = "cloud")]
        scheme,
        password,
        query: mark.map(|mark| path + mark + 1..url.len()),
    })
}

/// The URL with its variables filled in, and its password encoded.
#[cfg(feature = "cloud")]
pub fn expanded(url: &str) -> crate::error::Result<String> {
    use super::database::{encode_password, with_variables};

    let mut whole = with_variables(url, &Vec::from_iter(parts(url).and_then(|parts| parts.password)), "the URL")?;
    if let Some(password) = parts(&whole).and_then(|parts| parts.password) {
        encode_password(&mut whole, password);
    }
    Ok(whole)
}

/// The URL with the name of a variable in place of each secret.
pub fn shown(url: &str) -> String {
    let mut shown = url.to_owned();
    let Some(Parts { password, query, .. }) = parts(url) else { return shown };
    for (place, name) in [(query, "${URL_QUERY}"), (password, "${URL_PASSWORD}")] {
        if let Some(place) = place.filter(|place| !place.is_empty() && !is_one_variable(&url[place.clone()])) {
            shown.replace_range(place, name);
        }
    }
    shown
}

/// The text with each URL in it as it is [`shown`].
pub fn concealed(text: &str) -> String {
    static URL: LazyLock<Regex> = LazyLock::new(|| pattern(&format!(r#"(?i)\b(?:{SCHEMES})://[^\s'"`]*[^\s'"`:,)]"#)));
    if !text.contains("://") {
        return text.to_owned();
    }
    URL.replace_all(text, |found: &regex::Captures| shown(&found[0])).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_go_and_all_else_stays() {
        for (url, wanted) in [
            ("https://host/a.csv?X-Sig=hunter2&b=1", "https://host/a.csv?${URL_QUERY}"),
            ("HTTP://me:hun@ter2@host:81/a@b.csv?x", "HTTP://me:${URL_PASSWORD}@host:81/a@b.csv?${URL_QUERY}"),
            ("http://me:hun/ter?2@host/a.csv", "http://me:${URL_PASSWORD}@host/a.csv"),
            ("http://me:123@host/a.csv", "http://me:${URL_PASSWORD}@host/a.csv"),
            ("az://lake/a/?sv=1&sig=hunter2", "az://lake/a/?${URL_QUERY}"),
        ] {
            assert_eq!(shown(url), wanted);
            assert_eq!(
                concealed(&format!("(FROM '{url}') or {url}: no")),
                format!("(FROM '{wanted}') or {wanted}: no")
            );
        }
        for url in ["http://host:81/a@b.csv", "s3://lake/day=0?/x=1", "abfss://c@a.dfs.core.windows.net/x", "a?b=c"] {
            assert_eq!(shown(url), url);
        }
        assert_eq!(shown("https://me:${PW}@host/a?${SAS}"), "https://me:${PW}@host/a?${SAS}");
    }
}
