//! Making connections: each host in turn, with a time limit of its own.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, ensure};
use deadpool::managed::{self, Metrics, RecycleError, RecycleResult};
use deadpool_postgres::{ClientWrapper, Runtime};
use makespan_core::model::Random;
use parking_lot::Mutex;
use tokio_postgres::config::{Host, LoadBalanceHosts, SslMode};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Config, SimpleQueryMessage};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::tls;
use super::url::{Target, Wanted};

const POOL_TIMEOUT: Duration = Duration::from_secs(5);
const HOST_TIMEOUT: Duration = Duration::from_secs(5);
/// For this long, a host that did not answer is tried after the others.
const SILENCE_MEMORY: Duration = Duration::from_secs(60);

/// A frozen replica loses its locks after 3 seconds, before those who wait for them give up. Each
/// statement is planned once, and for large tables, however small they are at that moment.
const SESSION_SETTINGS: &str = "
    SET idle_in_transaction_session_timeout = '3s';
    SET tcp_user_timeout = '3s';
    SET lock_timeout = '7s';
    SET statement_timeout = '8s';
    SET default_transaction_isolation = 'read committed';
    SELECT set_config(name, CASE name WHEN 'plan_cache_mode' THEN 'force_generic_plan' ELSE 'off' END, false)
    FROM pg_settings
    WHERE name IN ('plan_cache_mode', 'enable_seqscan', 'enable_hashjoin', 'enable_mergejoin', 'jit');
    SET client_min_messages = 'warning';
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';";
const ROLE_QUERY: &str = "SELECT pg_is_in_recovery(), current_setting('transaction_read_only');";

pub(super) type Pool = managed::Pool<Connector>;

#[derive(Clone)]
pub(super) struct Connector {
    servers: Arc<[Server]>,
    wanted: Wanted,
    tls: MakeRustlsConnect,
    settings: &'static str,
}

struct Server {
    /// Host and port, for messages.
    label: String,
    config: Config,
    silent_since: Mutex<Option<Instant>>,
}

impl Connector {
    pub fn new(target: &Target) -> anyhow::Result<Self> {
        let all = &target.driver;
        let hosts = all.get_hosts().len().max(all.get_hostaddrs().len());
        ensure!(hosts > 0, "the URL names no host");
        ensure!([0, 1, hosts].contains(&all.get_ports().len()), "port: expected one for each host");
        let mut tls = tls::config(&target.trust, target.identity.as_ref())?;
        // `sslnegotiation=direct` needs it, and servers before version 17 ignore it.
        tls.alpn_protocols = vec![b"postgresql".to_vec()];
        let servers = (0..hosts).map(|at| Server::numbered(at, all)).collect();
        Ok(Self {
            servers,
            wanted: target.wanted,
            tls: MakeRustlsConnect::new(tls),
            settings: SESSION_SETTINGS,
        })
    }

    /// A connection that changes no setting, and so leaves no trace on one that is shared.
    pub async fn connect_plainly(&self) -> anyhow::Result<ClientWrapper> {
        managed::Manager::create(&Self { settings: "", ..self.clone() }).await
    }

    pub fn pool(&self, size: usize) -> anyhow::Result<Pool> {
        let builder = Pool::builder(self.clone()).max_size(size).runtime(Runtime::Tokio1);
        Ok(builder.wait_timeout(Some(POOL_TIMEOUT)).build()?)
    }

    async fn connect_to(&self, server: &Server) -> anyhow::Result<ClientWrapper> {
        let (client, connection) = match server.config.connect(self.tls.clone()).await {
            Err(error) if server.config.get_ssl_mode() == SslMode::Prefer && is_refusal(&error) => {
                let mut plain = server.config.clone();
                let connected = plain.ssl_mode(SslMode::Disable).connect(self.tls.clone()).await;
                let cause = advise(error);
                let connected = connected.map_err(|again| both(&cause, advise(again)))?;
                tracing::warn!(server = server.label, cause = ?cause.to_string(), "connected without TLS (sslmode=prefer)");
                connected
            }
            connected => connected.map_err(advise)?,
        };
        let client = ClientWrapper::new(client, tokio::spawn(async { drop(connection.await) }));
        let answers = client.simple_query(&format!("{}{ROLE_QUERY}", self.settings)).await?;
        let state = answers.iter().rev().find_map(|answer| match answer {
            SimpleQueryMessage::Row(row) => Some([0, 1].map(|at| row.try_get(at).ok().flatten())),
            _ => None,
        });
        let [in_recovery, read_only] = state.unwrap_or_default();
        match self.wanted {
            Wanted::Any => {}
            Wanted::ReadWrite => ensure!(read_only == Some("off"), "it is read-only"),
            Wanted::Primary => ensure!(in_recovery == Some("f"), "it is a standby"),
        }
        Ok(client)
    }
}

impl managed::Manager for Connector {
    type Type = ClientWrapper;
    type Error = anyhow::Error;

    async fn create(&self) -> anyhow::Result<ClientWrapper> {
        let mut servers: Vec<&Server> = self.servers.iter().collect();
        if servers[0].config.get_load_balance_hosts() == LoadBalanceHosts::Random {
            Random::new(crate::store::random(), 0).shuffle(&mut servers);
        }
        servers.sort_by_cached_key(|server| {
            server.silent_since.lock().filter(|since| since.elapsed() < SILENCE_MEMORY)
        });
        let mut causes = Vec::new();
        for server in servers {
            let limit = server.config.get_connect_timeout().copied().unwrap_or(HOST_TIMEOUT);
            // Noted beforehand, since the caller may give up first.
            *server.silent_since.lock() = Some(Instant::now());
            let outcome = tokio::time::timeout(limit, self.connect_to(server)).await;
            if outcome.is_ok() {
                *server.silent_since.lock() = None;
            }
            match outcome.context("no answer in time").flatten() {
                Ok(client) => return Ok(client),
                Err(cause) => causes.push(format!("{}: {cause:#}", server.label)),
            }
        }
        Err(anyhow!(causes.join("; ")))
    }

    async fn recycle(&self, client: &mut ClientWrapper, _: &Metrics) -> RecycleResult<Self::Error> {
        if client.is_closed() { Err(RecycleError::message("closed")) } else { Ok(()) }
    }
}

impl Server {
    /// The driver has one time limit for all hosts, and no way to take a host out of its settings.
    fn numbered(at: usize, all: &Config) -> Self {
        let mut one = Config::new();
        let port = all.get_ports().get(at).or(all.get_ports().first()).copied().unwrap_or(5432);
        let address = all.get_hostaddrs().get(at).copied();
        let host = match all.get_hosts().get(at) {
            Some(Host::Tcp(name)) => name.clone(),
            Some(Host::Unix(folder)) => folder.to_string_lossy().into(),
            None => address.map(|address| address.to_string()).unwrap_or_default(),
        };
        one.host(&host)
            .port(port)
            .ssl_mode(all.get_ssl_mode())
            .ssl_negotiation(all.get_ssl_negotiation())
            .channel_binding(all.get_channel_binding())
            .load_balance_hosts(all.get_load_balance_hosts())
            .keepalives(all.get_keepalives())
            .keepalives_idle(all.get_keepalives_idle());
        address.map(|address| one.hostaddr(address));
        all.get_user().map(|user| one.user(user));
        all.get_password().map(|password| one.password(password));
        all.get_dbname().map(|name| one.dbname(name));
        all.get_options().map(|options| one.options(options));
        all.get_application_name().map(|name| one.application_name(name));
        all.get_connect_timeout().map(|&limit| one.connect_timeout(limit));
        all.get_tcp_user_timeout().map(|&limit| one.tcp_user_timeout(limit));
        all.get_keepalives_interval().map(|time| one.keepalives_interval(time));
        all.get_keepalives_retries().map(|count| one.keepalives_retries(count));
        Self { label: format!("{host}:{port}"), config: one, silent_since: Mutex::new(None) }
    }
}

/// As for libpq: the handshake has failed, or the server will not have this connection.
fn is_refusal(error: &tokio_postgres::Error) -> bool {
    match error.code() {
        Some(code) => *code != SqlState::CANNOT_CONNECT_NOW,
        None => error.to_string().contains("TLS handshake"),
    }
}

fn both(with_tls: &anyhow::Error, without: anyhow::Error) -> anyhow::Error {
    if with_tls.to_string() == without.to_string() {
        return without;
    }
    anyhow!("{with_tls}; and without TLS: {without}")
}

fn advise(error: tokio_postgres::Error) -> anyhow::Error {
    let advice = tls::advice(&error);
    let cause = format!("{:#}", anyhow::Error::from(error));
    // The driver has no type for this one.
    let lacks_password = cause.contains("password missing");
    match advice.or(lacks_password.then_some("put it in the URL, or set PGPASSWORD")) {
        Some(advice) => anyhow!("{cause}: {advice}"),
        None => anyhow!(cause),
    }
}
