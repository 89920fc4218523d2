//! A bucket or a container, and the objects in it.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use object_store::path::Path;
use object_store::{BackoffConfig, ClientConfigKey, GetOptions, ObjectMeta, ObjectStore, RetryConfig};

use super::{CONNECT_TIME, SILENCE, choose_ciphers, cut_short, root_cause, wait};
use crate::error::{Error, Result};
use crate::source::store::{Fault, Object};

/// object_store's own retries, for faults that pass.
pub fn retries() -> RetryConfig {
    let backoff = BackoffConfig { max_backoff: Duration::from_secs(4), ..BackoffConfig::default() };
    RetryConfig { backoff, max_retries: 8, retry_timeout: SILENCE * 2 }
}

/// By default a whole reply has 30 seconds, which a large file cannot meet.
pub fn client_settings(endpoint: Option<&str>) -> [(ClientConfigKey, String); 4] {
    let seconds = |time: Duration| format!("{}s", time.as_secs());
    [
        (ClientConfigKey::Timeout, "1day".to_owned()),
        (ClientConfigKey::ReadTimeout, seconds(SILENCE)),
        (ClientConfigKey::ConnectTimeout, seconds(CONNECT_TIME)),
        (ClientConfigKey::AllowHttp, is_plain(endpoint).to_string()),
    ]
}

/// Such an endpoint is no cloud's own, and gets no login that the user has not handed over for it.
pub fn is_plain(endpoint: Option<&str>) -> bool {
    endpoint.is_some_and(|endpoint| endpoint.starts_with("http://"))
}

type Way = Box<dyn FnOnce() -> Result<Bucket>>;

/// Ways to reach a bucket, each with other credentials. The next is tried only if the one before is refused.
pub struct Ways {
    all: Vec<Way>,
    advice: &'static str,
}

impl Ways {
    pub fn new(advice: &'static str) -> Self {
        choose_ciphers();
        Self { all: Vec::new(), advice }
    }

    pub fn add<Store: ObjectStore>(&mut self, build: impl FnOnce() -> Result<Store, Trouble> + 'static) {
        self.all.push(Box::new(|| Ok(Bucket(Arc::new(build().map_err(|trouble| trouble.error)?)))));
    }

    /// The first refusal is the one to report: later ways are only guesses.
    pub fn first_allowed<T>(self, work: impl Fn(&Bucket) -> Result<T, Trouble>) -> Result<T> {
        let mut refusal = None;
        for way in self.all {
            match way().map_err(Trouble::from).and_then(|bucket| work(&bucket)) {
                Ok(found) => return Ok(found),
                Err(Trouble { error, cause: Cause::Table }) if refusal.is_some() => return Err(error),
                Err(Trouble { error, cause: Cause::Refused }) => refusal = refusal.or(Some(error.help(self.advice))),
                Err(Trouble { error, .. }) if refusal.is_none() => return Err(error),
                Err(_) => {}
            }
        }
        Err(refusal.unwrap_or_else(|| Error::input("there are no credentials for it").help(self.advice)))
    }
}

#[derive(PartialEq)]
pub enum Cause {
    /// The store has said no, or hides what it has.
    Refused,
    /// The store has answered, and what it holds will not do.
    Table,
    Other,
}

pub struct Trouble {
    pub error: Error,
    pub cause: Cause,
}

impl From<Error> for Trouble {
    fn from(error: Error) -> Self {
        Self { error, cause: Cause::Other }
    }
}

impl From<object_store::Error> for Trouble {
    fn from(error: object_store::Error) -> Self {
        // A listing's status is told only in words. The body after it may repeat a signature, so only its code is kept.
        let text = root_cause(&error);
        let Some((_, answer)) = text.split_once("status code: ") else {
            return Error::input("cannot be reached")
                .detail(text)
                .help("check the URL, the endpoint and the network")
                .into();
        };
        let (status, body) = answer.split_once(':').unwrap_or((answer, ""));
        let code = body.split_once("<Code>").and_then(|(_, rest)| rest.split_once('<')).map(|(code, _)| code);
        let error = Error::input(format!(
            "the store answers {status}{}",
            code.map(|code| format!(" ({code})")).unwrap_or_default()
        ));
        let is_refusal = status.starts_with("40") && !status.starts_with("408");
        Self { error, cause: if is_refusal { Cause::Refused } else { Cause::Other } }
    }
}

#[derive(Clone)]
pub struct Bucket(Arc<dyn ObjectStore>);

fn path(key: &str) -> Result<Path> {
    Path::parse(key).map_err(|error| Error::usage("is not a path that a store can hold").detail(error))
}

impl Bucket {
    /// Nothing also if it may not be asked for, since a listing then says more.
    pub fn head(&self, key: &str) -> Result<Option<ObjectMeta>, Trouble> {
        let head = GetOptions { head: true, ..GetOptions::default() };
        match wait(self.0.get_opts(&path(key)?, head)).map_err(Trouble::from) {
            Ok(found) => Ok(Some(found.meta)),
            Err(trouble) if trouble.cause == Cause::Refused => Ok(None),
            Err(trouble) => Err(trouble),
        }
    }

    /// What lies below a folder, through all pages of the listing, up to a number.
    pub fn list(&self, folder: &str, most: usize) -> Result<Vec<ObjectMeta>, Trouble> {
        let (mut pages, mut found) = (self.0.list(Some(&path(folder)?)), Vec::new());
        while found.len() < most
            && let Some(object) = wait(pages.next())
        {
            found.push(object?);
        }
        Ok(found)
    }

    pub fn object(&self, listed: ObjectMeta) -> Arc<dyn Object> {
        Arc::new(Stored { bucket: self.clone(), listed })
    }
}

struct Stored {
    bucket: Bucket,
    listed: ObjectMeta,
}

impl Object for Stored {
    fn ranged_length(&self) -> Option<u64> {
        Some(self.listed.size)
    }

    fn copy(&self, range: Option<Range<u64>>, out: &mut dyn Write) -> Result<(), Fault> {
        let wanted = range.as_ref().map_or(self.listed.size, |range| range.end - range.start);
        let options = GetOptions { range: range.map(Into::into), ..GetOptions::default() };
        let reply = wait(self.bucket.0.get_opts(&self.listed.location, options)).map_err(|error| match error {
            object_store::Error::NotFound { .. } => Error::changed(),
            other => Trouble::from(other).error,
        })?;
        // Azure lists tags without their quotes.
        let version = |meta: &ObjectMeta| (meta.size, meta.e_tag.as_ref().map(|tag| tag.trim_matches('"').to_owned()));
        let (now, listed) = (version(&reply.meta), version(&self.listed));
        if now.0 != listed.0 || listed.1.is_some() && now.1 != listed.1 {
            return Err(Error::changed().into());
        }
        let (mut body, mut length) = (reply.into_stream(), 0);
        while let Some(bytes) = wait(body.next()) {
            let bytes = bytes.map_err(|_| cut_short())?;
            length += bytes.len() as u64;
            out.write_all(&bytes).map_err(Error::from)?;
        }
        if length == wanted { Ok(()) } else { Err(cut_short()) }
    }
}
