//! One file behind an `http(s)://` URL.
//!
//! object_store's own client would rewrite a signed path, and refuses a reply that does not state its length.

use std::io::Write;
use std::ops::Range;
use std::sync::Mutex;

use reqwest::header::{ACCEPT_ENCODING, CONTENT_RANGE, ETAG, HeaderName, LAST_MODIFIED, RANGE};
use reqwest::{Client, Response, StatusCode};

use super::{CONNECT_TIME, SILENCE, choose_ciphers, cut_short, passing, root_cause, wait};
use crate::error::{Error, Result};
use crate::source::store::{Fault, Object, patiently};
use crate::system::workers;

pub struct File {
    source: Source,
    /// As the first range stated it.
    version: Option<Version>,
    /// A server without ranges has begun to send all of it already.
    begun: Mutex<Option<Response>>,
}

struct Source {
    client: Client,
    url: String,
}

#[derive(PartialEq)]
struct Version {
    length: u64,
    tag: Option<String>,
    modified: Option<String>,
}

fn header(reply: &Response, name: HeaderName) -> Option<String> {
    reply.headers().get(name).map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned())
}

/// The range that a reply holds, and the version that it is of.
fn part_in(reply: &Response) -> Option<(Range<u64>, Version)> {
    let version = |length| Version { length, tag: header(reply, ETAG), modified: header(reply, LAST_MODIFIED) };
    if reply.status() == StatusCode::OK {
        return reply.content_length().map(|length| (0..length, version(length)));
    }
    let stated = header(reply, CONTENT_RANGE)?;
    let (range, length) = stated.trim().strip_prefix("bytes ")?.split_once('/')?;
    let (first, last) = range.split_once('-')?;
    Some((first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?, version(length.parse().ok()?)))
}

fn another_range() -> Error {
    Error::input("the server sends another part of the file than was asked for")
        .help("if the file is not changing, download it and check the copy")
}

impl Source {
    fn get(&self, range: Option<&Range<u64>>) -> Result<Response, Fault> {
        let mut request = self.client.get(&self.url).header(ACCEPT_ENCODING, "identity");
        if let Some(range) = range {
            request = request.header(RANGE, format!("bytes={}-{}", range.start, range.end - 1));
        }
        let reply = wait(async { request.send().await }).map_err(|error| {
            let is_passing = !error.is_builder() && !error.is_redirect();
            let error = Error::input("cannot be reached").detail(root_cause(&error.without_url()));
            Fault { error: error.help("check the URL and the network"), is_passing }
        })?;
        let status = reply.status();
        let refusal = || Error::input(format!("the server answers {status}"));
        match status.as_u16() {
            200 => Ok(reply),
            206 | 416 if range.is_some() => Ok(reply),
            401 | 403 => Err(refusal().help("check the URL's password, or whether its signature has run out").into()),
            408 | 429 | 500.. => Err(passing(refusal().help("try again later"))),
            _ => Err(refusal().help("check the URL; it must name one file").into()),
        }
    }
}

impl File {
    pub fn find(url: &str) -> Result<Self> {
        choose_ciphers();
        // The referrer would carry the query on to wherever a redirect leads.
        let client = Client::builder().referer(false).connect_timeout(CONNECT_TIME).read_timeout(SILENCE);
        let client = client.user_agent(concat!("joincheck/", env!("CARGO_PKG_VERSION"))).build();
        let client = client.map_err(|error| Error::input("cannot be reached").detail(root_cause(&error)))?;
        let source = Source { client, url: url.to_owned() };
        // A URL is signed for one method, so this cannot be HEAD.
        let reply = patiently(|| source.get(Some(&(0..1))))?;
        if reply.status() == StatusCode::OK {
            return Ok(Self { source, version: None, begun: Mutex::new(Some(reply)) });
        }
        Ok(Self { source, version: part_in(&reply).map(|(_, own)| own), begun: Mutex::default() })
    }
}

impl Object for File {
    fn ranged_length(&self) -> Option<u64> {
        // Without a mark of its version, two ranges could be of two different files.
        self.version.as_ref().filter(|own| own.tag.is_some() || own.modified.is_some()).map(|own| own.length)
    }

    fn copy(&self, range: Option<Range<u64>>, out: &mut dyn Write) -> Result<(), Fault> {
        let range = range.or(self.ranged_length().map(|length| 0..length));
        if range.as_ref().is_some_and(Range::is_empty) {
            return Ok(());
        }
        let begun = workers::lock(&self.begun).take();
        let mut reply = begun.map_or_else(|| self.source.get(range.as_ref()), Ok)?;
        if let Some(range) = &range {
            let (sent, version) = part_in(&reply).ok_or_else(another_range)?;
            if Some(&version) != self.version.as_ref() {
                return Err(Error::changed().into());
            }
            if sent != *range {
                return Err(another_range().into());
            }
        }
        let stated = range.map(|range| range.end - range.start).or(self.version.as_ref().map(|own| own.length));
        if reply.status() == StatusCode::OK && stated.zip(reply.content_length()).is_some_and(|(was, is)| was != is) {
            return Err(Error::changed().into());
        }
        let mut length = 0;
        while let Some(bytes) = wait(reply.chunk()).map_err(|_| cut_short())? {
            length += bytes.len() as u64;
            out.write_all(&bytes).map_err(Error::from)?;
        }
        if stated.is_none_or(|stated| stated == length) { Ok(()) } else { Err(cut_short()) }
    }
}
