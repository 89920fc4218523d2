//! What an `sc://` URL says: where the server is, and what goes with every call to it.

use std::collections::BTreeMap;
use std::time::Duration;

use tonic::metadata::{AsciiMetadataKey, AsciiMetadataValue, MetadataMap};
use tonic::transport::{ClientTlsConfig, Endpoint};

use crate::error::{Error, ErrorKind, Result};
use crate::sorting;

const DEFAULT_PORT: u16 = 15002;
const CONNECT_WITHIN: Duration = Duration::from_secs(4);

pub struct Server {
    pub endpoint: Endpoint,
    pub user_id: String,
    pub user_agent: String,
    /// The token, and each parameter that has no meaning of its own.
    pub headers: MetadataMap,
    address: String,
    secrets: Vec<String>,
}

/// The cause never quotes the URL, which may hold a token anywhere.
fn invalid(cause: &str) -> Error {
    Error::usage(format!("the --spark URL {cause}"))
        .help("write sc://host:15002, or sc://host:443/;use_ssl=true;token=…")
}

/// The parameters that have not been used yet.
struct Parameters(BTreeMap<String, String>);

impl Parameters {
    fn parse(text: &str) -> Result<Self> {
        let mut parameters = BTreeMap::new();
        for parameter in text.split(';').filter(|parameter| !parameter.is_empty()) {
            let pair = parameter.split_once('=').filter(|(_, value)| !value.contains(['=', '?', '#', '/']));
            let (name, value) = pair.ok_or_else(|| {
                invalid("must give its parameters as name=value, with = / ? # in a value written as %3D %2F %3F %23")
            })?;
            parameters.insert(name.to_owned(), percent_encoding::percent_decode_str(value).decode_utf8_lossy().into());
        }
        Ok(Self(parameters))
    }

    fn text(&mut self, name: &str, variable: &str) -> Option<String> {
        self.0.remove(name).or_else(|| std::env::var(variable).ok())
    }

    fn switch(&mut self, name: &str, default: bool) -> Result<bool> {
        let Some(value) = self.0.remove(name) else { return Ok(default) };
        value.to_lowercase().parse().map_err(|_| invalid(&format!("must give {name} as true or false")))
    }

    fn duration(&mut self, name: &str, default_seconds: u64) -> Result<Duration> {
        let Some(value) = self.0.remove(name) else { return Ok(Duration::from_secs(default_seconds)) };
        let millis: u32 = value.parse().map_err(|_| invalid(&format!("must give {name} as a whole number")))?;
        Ok(Duration::from_millis(millis.into()))
    }
}

fn endpoint(address: &str, use_ssl: bool, parameters: &mut Parameters) -> Result<Endpoint> {
    let scheme = if use_ssl { "https" } else { "http" };
    let mut endpoint = Endpoint::from_shared(format!("{scheme}://{address}"))
        .map_err(|_| invalid("must name a host and a port"))?
        .connect_timeout(CONNECT_WITHIN)
        .keep_alive_timeout(parameters.duration("grpc_keepalive_timeout_ms", 20)?)
        .keep_alive_while_idle(parameters.switch("grpc_keepalive_without_calls", true)?);
    // Pings are how a server that has vanished is told from a long query.
    let interval = parameters.duration("grpc_keepalive_time_ms", 60)?;
    if parameters.switch("grpc_keepalive_enabled", true)? {
        endpoint = endpoint.http2_keep_alive_interval(interval);
    }
    if !use_ssl {
        return Ok(endpoint);
    }
    let tls = ClientTlsConfig::new().with_native_roots();
    endpoint.tls_config(tls).map_err(|error| Error::new(ErrorKind::Spark, "cannot set up TLS").detail(error))
}

impl Server {
    pub fn parse(url: &str) -> Result<Self> {
        let rest = url.strip_prefix("sc://").ok_or_else(|| invalid("must start with sc://"))?;
        let (address, written) = rest.split_once('/').unwrap_or((rest, ""));
        if address.is_empty() || !address.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c)) {
            return Err(invalid("must name a host, with any parameters after /;"));
        }
        let (host, port) = match address.rsplit_once(':').filter(|(_, port)| !port.contains(']')) {
            Some((host, port)) => (host, port.parse().map_err(|_| invalid("must give its port as a number"))?),
            None => (address, DEFAULT_PORT),
        };
        let address = format!("{host}:{port}");
        let mut parameters = Parameters::parse(written)?;
        if parameters.0.contains_key("session_id") {
            return Err(invalid("must not name a session_id, since the check changes its session's settings"));
        }
        let use_ssl = parameters.switch("use_ssl", false)?;
        let endpoint = endpoint(&address, use_ssl, &mut parameters)?;
        let mut secrets: Vec<_> = parameters.0.values().cloned().collect();
        let user_id = parameters.0.remove("user_id").unwrap_or_default();
        let user_agent = parameters.text("user_agent", "SPARK_CONNECT_USER_AGENT").unwrap_or("joincheck".to_owned());
        if let Some(token) = parameters.text("token", "SPARK_CONNECT_AUTHENTICATE_TOKEN") {
            if !use_ssl && !["localhost", "127.0.0.1", "[::1]"].contains(&host.to_lowercase().as_str()) {
                return Err(invalid("must have use_ssl=true to send a token to another machine"));
            }
            parameters.0.insert("authorization".to_owned(), format!("Bearer {token}"));
            secrets.push(token);
        }
        secrets.retain(|secret| !secret.is_empty());
        // One secret may be a part of another.
        sorting::by_key(&mut secrets, |secret| std::cmp::Reverse(secret.len()));

        let mut headers = MetadataMap::new();
        for (name, value) in parameters.0 {
            let (Ok(name), Ok(value)) = (name.parse::<AsciiMetadataKey>(), value.parse::<AsciiMetadataValue>()) else {
                return Err(invalid("has a parameter that cannot be sent as a header"));
            };
            headers.insert(name, value);
        }
        Ok(Self { endpoint, user_id, user_agent, headers, address, secrets })
    }

    /// A message's first line, without the stack trace, the query plan or any secret.
    pub fn printable(&self, message: &str) -> String {
        let message = self.secrets.iter().fold(message.to_owned(), |message, secret| message.replace(secret, "…"));
        // Where several stages have failed, their causes follow.
        let cause = message
            .lines()
            .find(|line| !line.contains("STAGE_MATERIALIZATION_MULTIPLE_FAILURES") && !line.trim().is_empty());
        cause.unwrap_or_default().trim().trim_end_matches(';').to_owned()
    }

    pub fn unreachable(&self, reason: &str) -> Error {
        Error::new(ErrorKind::Spark, format!("cannot reach Spark at {}: {}", self.address, self.printable(reason)))
            .help("check the URL, and that a Spark Connect server runs there")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_parameter_has_its_place() {
        let url = "sc://localhost/;user_id=ann;token=annex%3D;user_agent=ci;x-cluster=7;grpc_keepalive_time_ms=9000";
        let server = Server::parse(url).unwrap();
        assert_eq!([&server.address, &server.user_id, &server.user_agent], ["localhost:15002", "ann", "ci"]);
        assert_eq!(server.headers.len(), 2);
        assert_eq!(server.headers.get("authorization").unwrap(), "Bearer annex=");
        assert_eq!(server.headers.get("x-cluster").unwrap(), "7");
        assert_eq!(server.printable("bad token annex=;\nat line 1"), "bad token …");
    }

    #[test]
    fn a_parameter_that_cannot_be_honoured_is_refused() {
        for rest in [
            "localhost:hunter2",
            "localhost/;use_ssl=hunter2",
            "localhost/;grpc_keepalive_time_ms=hunter2",
            "localhost/;session_id=hunter2",
            "localhost/;a b=hunter2",
            "localhost/;token=hunter2%0A",
            "cluster.invalid/;token=hunter2",
        ] {
            let error = Server::parse(&format!("sc://{rest}")).err().unwrap().to_string();
            assert!(error.contains("--spark URL") && !error.contains("hunter2"), "{error}");
        }
    }
}
