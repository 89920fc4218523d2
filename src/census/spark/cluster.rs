//! A session on a Spark Connect server that can time out, be cancelled and keep its token to itself.

use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use spark_connect::{SparkError, SparkSession};

use crate::error::{Error, ErrorKind, Result};
use crate::system::progress::Progress;

const DEFAULT_PORT: u16 = 15002;
const CONNECT_WITHIN: Duration = Duration::from_secs(4);
const ANSWER_WITHIN: Duration = Duration::from_secs(20);
const PROBE_EVERY: Duration = Duration::from_secs(5);

/// They hold for this session only.
const SETTINGS: [(&str, &str); 7] = [
    // A cast that loses something must fail, not give null.
    ("spark.sql.ansi.enabled", "true"),
    // With pruning, the CSV reader does not count a row's fields.
    ("spark.sql.csv.parser.columnPruning.enabled", "false"),
    ("spark.sql.files.ignoreCorruptFiles", "false"),
    ("spark.sql.files.ignoreMissingFiles", "false"),
    ("spark.sql.session.timeZone", "UTC"),
    // A name may hold `${…}`.
    ("spark.sql.variable.substitute", "false"),
    // The folders `k=007` and `k=7` are two keys.
    ("spark.sql.sources.partitionColumnTypeInference.enabled", "false"),
];

pub struct Cluster<'a> {
    session: SparkSession,
    server: Server,
    progress: &'a Progress,
}

struct Server {
    address: String,
    /// All that the URL holds besides the address.
    secrets: Vec<String>,
}

impl Server {
    fn parse(url: &str) -> Result<Self> {
        let invalid = |cause: &str| {
            Error::usage(format!("the --spark URL {cause}"))
                .help("write sc://host:15002, or sc://host:443/;use_ssl=true;token=…")
        };
        let rest = url.strip_prefix("sc://").ok_or_else(|| invalid("must start with sc://"))?;
        let (address, parameters) = rest.split_once('/').unwrap_or((rest, ""));
        if address.is_empty() || !address.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c)) {
            return Err(invalid("must name a host, with any parameters after /;"));
        }
        let parameters: Vec<_> = parameters.split(';').filter(|parameter| !parameter.is_empty()).collect();
        if parameters.iter().any(|parameter| parameter.starts_with("session_id=")) {
            return Err(invalid("must not name a session_id, since the check changes its session's settings"));
        }
        if parameters.iter().any(|parameter| parameter.matches('=').count() != 1 || parameter.contains(['?', '#', '/']))
        {
            return Err(invalid(
                "must give its parameters as name=value, with = / ? # in a value written as %3D %2F %3F %23",
            ));
        }
        let values = parameters
            .iter()
            .filter_map(|parameter| parameter.split_once('='))
            .filter(|(name, value)| *name != "use_ssl" && !value.is_empty());
        let secrets = values.flat_map(|(_, value)| {
            [value.to_owned(), percent_encoding::percent_decode_str(value).decode_utf8_lossy().into()]
        });
        let has_port = address.rsplit_once(':').is_some_and(|(_, port)| !port.contains(']'));
        Ok(Self {
            address: if has_port { address.to_owned() } else { format!("{address}:{DEFAULT_PORT}") },
            secrets: secrets.collect(),
        })
    }

    /// The client would retry a dead server for ten minutes.
    fn probe(&self) -> Result<()> {
        let connected = self.address.to_socket_addrs().and_then(|addresses| {
            let nowhere = Err(std::io::ErrorKind::NotFound.into());
            addresses.into_iter().fold(nowhere, |sofar: std::io::Result<_>, address| {
                sofar.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_WITHIN))
            })
        });
        connected.map(drop).map_err(|error| self.unreachable(error))
    }

    fn unreachable(&self, reason: impl std::fmt::Display) -> Error {
        Error::new(ErrorKind::Spark, format!("cannot reach Spark at {}: {reason}", self.address))
            .help("check the URL, and that a Spark Connect server runs there")
    }

    /// Spark's own message, without its stack trace or query plan.
    fn refusal(&self, error: &SparkError) -> Error {
        let message = if error.message.is_empty() { error.message() } else { error.message.clone() };
        let message = self.secrets.iter().fold(message, |message, secret| message.replace(secret, "…"));
        let refused = Error::new(ErrorKind::Spark, "Spark refused the query")
            .detail(message.lines().next().unwrap_or_default().trim_end_matches(';'));
        if message.contains("FAILED_READ_FILE") {
            return refused.help(
                "the file may be damaged, or have a row with too many or too few fields; the cluster's log has the row",
            );
        }
        refused
    }
}

impl<'a> Cluster<'a> {
    pub fn connect(url: &str, progress: &'a Progress) -> Result<Self> {
        let server = Server::parse(url)?;
        progress.begin("connecting to Spark", 0);
        server.probe()?;
        let session = SparkSession::builder().remote(url).get_or_create().map_err(|error| server.refusal(&error))?;
        let cluster = Self { session, server, progress };
        cluster.call_within(Some(ANSWER_WITHIN), |session| {
            SETTINGS.iter().try_for_each(|(name, value)| session.conf().set(name, value))
        })?;
        Ok(cluster)
    }

    pub fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&SparkSession) -> Result<T, SparkError> + Send + 'static,
    ) -> Result<T> {
        self.call_within(None, work)
    }

    /// Runs a query whose one column is a JSON object.
    pub fn query<Row: DeserializeOwned>(&self, step: &str, sql: String) -> Result<Vec<Row>> {
        self.progress.begin(step, 0);
        let rows = self.call(move |session| session.sql(&sql)?.collect())?;
        let parsed =
            rows.iter().map(|row| serde_json::from_str(row.get(0).and_then(|json| json.as_str()).unwrap_or_default()));
        parsed
            .collect::<Result<_, _>>()
            .map_err(|error| Error::new(ErrorKind::Spark, "Spark's answer cannot be read").detail(error))
    }

    /// The client blocks without end, so it works on a thread that can be left behind.
    fn spawn<T: Send + 'static>(
        &self,
        work: impl FnOnce(&SparkSession) -> T + Send + 'static,
    ) -> std::sync::mpsc::Receiver<T> {
        let (session, (answer, answered)) = (self.session.clone(), channel());
        std::thread::spawn(move || answer.send(work(&session)).is_ok());
        answered
    }

    fn call_within<T: Send + 'static>(
        &self,
        limit: Option<Duration>,
        work: impl FnOnce(&SparkSession) -> Result<T, SparkError> + Send + 'static,
    ) -> Result<T> {
        let (started, mut probed) = (Instant::now(), Instant::now());
        let answered = self.spawn(work);
        loop {
            match answered.recv_timeout(Duration::from_millis(100)) {
                Ok(answer) => return answer.map_err(|error| self.server.refusal(&error)),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::new(ErrorKind::Spark, "the Spark client stopped without an answer"));
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            if self.progress.is_cancelled() {
                let _ = self.spawn(SparkSession::interrupt_all).recv_timeout(CONNECT_WITHIN);
                return Err(Error::new(ErrorKind::Spark, "the job was cancelled"));
            }
            if limit.is_some_and(|limit| started.elapsed() > limit) {
                return Err(self.server.unreachable("it does not answer as a Spark Connect server"));
            }
            if probed.elapsed() > PROBE_EVERY {
                self.server.probe().or_else(|_| self.server.probe())?;
                probed = Instant::now();
            }
        }
    }
}

/// Releasing the session also drops its views and ends its jobs.
impl Drop for Cluster<'_> {
    fn drop(&mut self) {
        let _ = self.spawn(SparkSession::stop).recv_timeout(CONNECT_WITHIN);
    }
}
