//! The protocols behind URLs: the web's, and those of S3, Google Cloud Storage and Azure.

mod aws;
mod azure;
mod bucket;
mod google;
mod listing;
mod web;

use std::process::{Command, Stdio};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use tokio::runtime::Runtime;

use self::bucket::Bucket;
use super::Fault;
use crate::check::url;
use crate::error::{Error, Result};
use crate::source::locate::Located;

const CONNECT_TIME: Duration = Duration::from_secs(10);
/// A reply may take any time, but not this long without a byte.
const SILENCE: Duration = Duration::from_secs(30);

/// The files that a URL names, in name order. With `redact`, their names leave out the values of Hive folders.
pub fn files(given: &str, redact: bool) -> Result<Vec<Located>> {
    let whole = url::expanded(given)?;
    let parts = url::parts(&whole).ok_or_else(|| Error::usage("is not a URL"))?;
    let scheme = whole[parts.scheme.clone()].to_lowercase();
    if scheme.starts_with("http") {
        return Ok(vec![Located::remote(url::shown(given), Arc::new(web::File::find(&whole)?))]);
    }
    let query = parts.query.map(|query| &whole[query]);
    let plain = &whole[parts.scheme.end + "://".len()..whole.len() - query.map_or(0, |query| query.len() + 1)];
    let (host, key) = plain.split_once('/').unwrap_or((plain, ""));
    let is_azure = !scheme.starts_with(['s', 'g']);
    if parts.password.is_some() || query.is_some() && !is_azure {
        return Err(Error::usage("a URL of this kind takes no password and no query")
            .help("give credentials as the cloud's own tools take them, or give a signed https:// URL"));
    }
    if host.is_empty() || !host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-@$".contains(&byte)) {
        return Err(Error::usage("does not start with the name of a bucket").help("write s3://BUCKET/PATH"));
    }
    let ways = match &scheme[..1] {
        "s" => aws::ways(host)?,
        "g" => google::ways(host),
        _ => azure::ways(host, query)?,
    };
    ways.first_allowed(|bucket: &Bucket| listing::files(bucket, &format!("{scheme}://{host}"), key, redact))
}

/// Waits for a future on this thread.
fn wait<T>(future: impl Future<Output = T>) -> T {
    runtime().block_on(future)
}

fn runtime() -> &'static Runtime {
    static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
        tokio::runtime::Builder::new_multi_thread().enable_all().build().expect("the system has threads to spare")
    });
    &RUNTIME
}

/// Must come before a client is made. A program that uses the library may have chosen its own ciphers already.
#[expect(deprecated, reason = "ring lacks post-quantum key exchange, but the alternative adds minutes of C to a build")]
fn choose_ciphers() {
    let _chosen_already = rustls::crypto::ring::default_provider().install_default();
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn is_set_to_true(name: &str) -> bool {
    variable(name).is_some_and(|value| value.eq_ignore_ascii_case("true"))
}

/// Runs a cloud's own tool for its login, and gives what it prints.
fn ask_tool(program: &str, arguments: &[&str]) -> Result<String> {
    let failed = || Error::input(format!("`{program} {}` gave no credentials", arguments.join(" ")));
    let done = Command::new(program).args(arguments).stdin(Stdio::null()).output();
    let done = done.map_err(|error| failed().detail(error).help(format!("install {program}, and log in with it")))?;
    if !done.status.success() {
        return Err(failed().detail(String::from_utf8_lossy(&done.stderr).trim()).help("log in again"));
    }
    Ok(String::from_utf8_lossy(&done.stdout).trim().to_owned())
}

fn passing(error: Error) -> Fault {
    Fault { error, is_passing: true }
}

/// A reply that broke off or came out short.
fn cut_short() -> Fault {
    passing(Error::input("the server's reply was cut short").help("run the check again"))
}

/// What went wrong at the bottom, which names no URL.
fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source()).last().map(ToString::to_string).unwrap_or_default()
}
