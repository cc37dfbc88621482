//! A connection URL and the `PG*` variables, read as libpq reads them. A parameter that cannot be
//! honoured is refused by name. No message repeats a value that may be part of a password.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, bail, ensure};
use makespan_core::model::{named_enum, quoted};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode};

use super::tls::{Identity, Trust};

const DEFAULT_POOL_SIZE: usize = 16;
const BAD_URL: &str =
    "not a valid PostgreSQL URL: check its host and port, and percent-encode the password";

/// Those that the driver reads as libpq does.
const DRIVER_PARAMETERS: &str = "user password dbname host hostaddr port options application_name \
    connect_timeout tcp_user_timeout keepalives keepalives_idle keepalives_interval \
    keepalives_retries channel_binding load_balance_hosts sslnegotiation";

/// Each stands in for a parameter that the URL leaves out.
const VARIABLES: [(&str, &str); 27] = [
    ("PGHOST", "host"),
    ("PGPORT", "port"),
    ("PGUSER", "user"),
    ("PGPASSWORD", "password"),
    ("PGDATABASE", "dbname"),
    ("PGOPTIONS", "options"),
    ("PGAPPNAME", "application_name"),
    ("PGCONNECT_TIMEOUT", "connect_timeout"),
    ("PGTARGETSESSIONATTRS", "target_session_attrs"),
    ("PGCHANNELBINDING", "channel_binding"),
    ("PGGSSENCMODE", "gssencmode"),
    ("PGREQUIREAUTH", "require_auth"),
    ("PGSSLMODE", "sslmode"),
    ("PGSSLNEGOTIATION", "sslnegotiation"),
    ("PGSSLROOTCERT", "sslrootcert"),
    ("PGSSLCERT", "sslcert"),
    ("PGSSLKEY", "sslkey"),
    ("PGSSLCRL", "sslcrl"),
    ("PGSSLCRLDIR", "sslcrldir"),
    ("PGSSLCERTMODE", "sslcertmode"),
    ("PGSSLMINPROTOCOLVERSION", "ssl_min_protocol_version"),
    ("PGSSLMAXPROTOCOLVERSION", "ssl_max_protocol_version"),
    ("PGREQUIRESSL", "requiressl"),
    ("PGREQUIREPEER", "requirepeer"),
    ("PGSERVICE", "service"),
    ("PGHOSTADDR", "hostaddr"),
    ("PGLOADBALANCEHOSTS", "load_balance_hosts"),
];

named_enum! {
    /// The values of `target_session_attrs` that can choose a server which takes writes.
    pub(super) enum Wanted {
        Any = "any",
        ReadWrite = "read-write",
        Primary = "primary",
    }
}

pub(super) struct Target {
    pub driver: Config,
    pub wanted: Wanted,
    pub trust: Trust,
    pub identity: Option<Identity>,
    pub pool_size: usize,
}

type Parameters = BTreeMap<String, String>;

pub(super) fn parse(
    url: &str,
    variable: impl Fn(&str) -> Option<String>,
) -> anyhow::Result<Target> {
    let (base, query) = url.split_once('?').unwrap_or((url, ""));
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let mut parameters = Parameters::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').context(BAD_URL)?;
        parameters.insert(decoded(name), decoded(value));
    }
    // The driver has a name of its own for it.
    if let Some(count) = parameters.remove("keepalives_count") {
        ensure!(count.parse::<u32>().is_ok(), "keepalives_count: not a valid value");
        parameters.insert("keepalives_retries".into(), count);
    }
    let mode_is_in_url = parameters.contains_key("sslmode");
    let base = add_variables(&mut parameters, base, variable)?;

    let (mode, trust) = encryption(&mut parameters, mode_is_in_url)?;
    let identity = match (parameters.remove("sslcert"), parameters.remove("sslkey")) {
        (Some(file), Some(key)) => Some(Identity { certificate: file.into(), key: key.into() }),
        (None, None) => None,
        _ => bail!("sslcert, sslkey: expected both or neither"),
    };
    let gss = parameters.remove("gssencmode");
    ensure!(
        matches!(gss.as_deref(), None | Some("disable" | "prefer")),
        "gssencmode: expected disable or prefer; GSSAPI is not supported, so use sslmode"
    );
    let wanted = parameters.remove("target_session_attrs").map_or(Ok(Wanted::Any), |v| v.parse());
    let pool_size = parameters.remove("pool_size").map_or(Some(DEFAULT_POOL_SIZE), |size| {
        size.parse().ok().filter(|size| (1..=1000).contains(size))
    });
    // A `?` in a password makes the rest of it look like parameters.
    let mut driver = driver_config(&base, &parameters, query.contains('@'))?;
    // libpq uses no TLS on a Unix socket, whatever the mode.
    let is_local = driver.get_hostaddrs().is_empty()
        && !driver.get_hosts().is_empty()
        && driver.get_hosts().iter().all(|host| matches!(host, Host::Unix(_)));
    driver.ssl_mode(if is_local { SslMode::Disable } else { mode });
    Ok(Target {
        driver,
        wanted: wanted.context("target_session_attrs")?,
        trust,
        identity,
        pool_size: pool_size.context("pool_size: expected an integer from 1 to 1000")?,
    })
}

/// Returns the base to give the driver. That would add `host` and `port` to those of the base, which
/// they replace in libpq.
fn add_variables(
    parameters: &mut Parameters,
    base: &str,
    variable: impl Fn(&str) -> Option<String>,
) -> anyhow::Result<String> {
    // The driver's message may quote a piece of a password that was not percent-encoded.
    let given: Config = base.parse().map_err(|_| anyhow!(BAD_URL))?;
    let start = base.find('@').map_or_else(|| base.find("://").map_or(0, |at| at + 3), |at| at + 1);
    let end = base[start..].find('/').map_or(base.len(), |length| start + length);
    let has_port = base[start..end].rsplit(']').next().is_some_and(|rest| rest.contains(':'));
    for (name, parameter) in VARIABLES {
        let is_given = match parameter {
            "host" => !given.get_hosts().is_empty() || parameters.contains_key("hostaddr"),
            "port" => has_port,
            "user" => given.get_user().is_some(),
            "password" => given.get_password().is_some(),
            "dbname" => given.get_dbname().is_some(),
            _ => false,
        };
        if let Some(value) = variable(name).filter(|value| !is_given && !value.is_empty()) {
            parameters.entry(parameter.into()).or_insert(value);
        }
    }
    let is_replaced = parameters.contains_key("host") || parameters.contains_key("port");
    if given.get_hosts().is_empty() || !is_replaced {
        return Ok(base.into());
    }
    let hosts = Vec::from_iter(given.get_hosts().iter().map(host_text));
    parameters.entry("host".into()).or_insert(hosts.join(","));
    if has_port {
        let ports = Vec::from_iter(given.get_ports().iter().map(u16::to_string));
        parameters.entry("port".into()).or_insert(ports.join(","));
    }
    Ok(format!("{}{}", &base[..start], &base[end..]))
}

fn host_text(host: &Host) -> String {
    match host {
        Host::Tcp(name) => name.clone(),
        Host::Unix(folder) => folder.to_string_lossy().into(),
    }
}

fn encryption(
    parameters: &mut Parameters,
    mode_is_in_url: bool,
) -> anyhow::Result<(SslMode, Trust)> {
    let mode = parameters.remove("sslmode");
    let root = parameters.remove("sslrootcert");
    let file = |roots: &str, checks_name| Trust::File { roots: roots.into(), checks_name };
    Ok(match (mode.as_deref(), root.as_deref()) {
        (Some("disable" | "prefer"), Some("system")) => {
            bail!("sslrootcert=system needs sslmode=verify-full")
        }
        (Some("disable"), _) => (SslMode::Disable, Trust::Anyone),
        (Some("prefer"), _) | (None, None) => (SslMode::Prefer, Trust::Anyone),
        // In the URL, `require` is a setting of ours that has always promised a check.
        (Some("require"), None) if !mode_is_in_url => (SslMode::Require, Trust::Anyone),
        (None | Some("require" | "verify-ca" | "verify-full"), None | Some("system")) => {
            (SslMode::Require, Trust::System)
        }
        (Some("require" | "verify-ca"), Some(roots)) => (SslMode::Require, file(roots, false)),
        (None | Some("verify-full"), Some(roots)) => (SslMode::Require, file(roots, true)),
        _ => bail!("sslmode: expected disable, prefer, require, verify-ca or verify-full"),
    })
}

fn driver_config(base: &str, parameters: &Parameters, is_suspect: bool) -> anyhow::Result<Config> {
    let mut pairs = Vec::new();
    for (name, value) in parameters {
        if !DRIVER_PARAMETERS.split_whitespace().any(|known| known == name) {
            ensure!(!is_suspect, BAD_URL);
            let variable = VARIABLES.iter().find(|(_, parameter)| parameter == name);
            let variable = variable.map(|(variable, _)| format!(" ({variable})"));
            bail!(
                "the parameter {}{} is not supported",
                quoted(name),
                variable.unwrap_or_default()
            );
        }
        let values = if name == "host" { value.split(',').collect() } else { vec![value.as_str()] };
        for value in values {
            let pair = format!("{name}={}", utf8_percent_encode(value, NON_ALPHANUMERIC));
            let is_valid = format!("postgres://?{pair}").parse::<Config>().is_ok();
            ensure!(is_valid, "{name}: not a valid value");
            pairs.push(pair);
        }
    }
    let mut config: Config =
        format!("{base}?{}", pairs.join("&")).parse().map_err(|_| anyhow!(BAD_URL))?;
    if config.get_application_name().is_none() {
        config.application_name("makespan");
    }
    Ok(config)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(url: &str, variables: &[(&str, &str)]) -> anyhow::Result<Target> {
        let find = |name: &str| variables.iter().find(|v| v.0 == name).map(|v| v.1.to_string());
        parse(&format!("postgres://{url}"), find)
    }

    #[test]
    fn a_variable_that_psql_would_obey_is_refused_by_name() {
        for name in ["PGSERVICE", "PGREQUIRESSL", "PGREQUIREPEER", "PGSSLMINPROTOCOLVERSION"] {
            let refusal = read("u@h/d", &[(name, "1")]).err().unwrap().to_string();
            assert!(refusal.contains(&format!("({name}) is not supported")), "{refusal}");
        }
    }

    #[test]
    fn the_server_is_checked_as_the_url_and_the_variables_ask() {
        let file = |checks_name| Trust::File { roots: "a+b.crt".into(), checks_name };
        for (query, variables, trust) in [
            ("", &[][..], Trust::Anyone),
            ("sslrootcert=system", &[], Trust::System),
            ("", &[("PGSSLROOTCERT", "system")], Trust::System),
            ("", &[("PGSSLMODE", "verify-full")], Trust::System),
            ("sslmode=prefer", &[("PGSSLMODE", "verify-full")], Trust::Anyone),
            ("sslmode=require", &[], Trust::System),
            ("", &[("PGSSLMODE", "require")], Trust::Anyone),
            ("sslrootcert=a+b.crt", &[], file(true)),
            ("sslmode=verify-ca", &[("PGSSLROOTCERT", "a+b.crt")], file(false)),
        ] {
            assert_eq!(read(&format!("u@h/d?{query}"), variables).unwrap().trust, trust, "{query}");
        }
    }

    #[test]
    fn a_variable_fills_in_only_what_the_url_leaves_out() {
        let variables = [("PGPASSWORD", "a&b @"), ("PGPORT", "7"), ("PGHOST", "other")];
        for (url, password, port) in [("u@h/d", "a&b @", 7), ("u:own@h:9/d", "own", 9)] {
            let config = read(url, &variables).unwrap().driver;
            assert_eq!(config.get_password(), Some(password.as_bytes()));
            assert_eq!(
                (config.get_hosts(), config.get_ports()),
                (&[Host::Tcp("h".into())][..], &[port][..])
            );
        }
    }

    #[test]
    fn the_count_of_keepalives_has_libpqs_name() {
        let driver = read("u@h/d?keepalives_count=4", &[]).unwrap().driver;
        assert_eq!(driver.get_keepalives_retries(), Some(4));
    }

    #[test]
    fn what_cannot_be_honoured_is_refused_by_name_and_shows_no_password() {
        for (url, name) in [
            ("u:s3cret@h?gssencmode=require", "gssencmode"),
            ("u:s3cret@h?target_session_attrs=standby", "target_session_attrs"),
            ("u:s3cret@h?sslcrl=x", "sslcrl"),
            ("u:s3cret@h?sslcert=x", "sslkey"),
            ("u:s3cret@h?connect_timeout=soon", "connect_timeout"),
            ("u:s3cret@h?sslrootcert=system&sslmode=prefer", "verify-full"),
            ("u:1?s3cret=x@h/d", "percent-encode"),
        ] {
            let message = format!("{:#}", read(url, &[]).err().unwrap());
            assert!(message.contains(name) && !message.contains("s3cret"), "{message}");
        }
    }

    #[test]
    fn host_and_port_as_parameters_replace_those_of_the_url() {
        for (url, expected) in [
            ("u@a:1/d?host=b", "b [1]"),
            ("u@a:1/d?port=2", "a [2]"),
            ("a/d?host=b&port=2", "b [2]"),
            ("a,b/d?port=2", "a,b [2]"),
            ("a:1,b:2/d?host=c,e", "c,e [1, 2]"),
            ("[::1]:1/d?port=2", "::1 [2]"),
            ("a:1/d?host=/run/pg", "/run/pg [1]"),
        ] {
            let driver = parse(&format!("postgres://{url}"), |_| None).unwrap().driver;
            let hosts = Vec::from_iter(driver.get_hosts().iter().map(host_text)).join(",");
            assert_eq!(format!("{hosts} {:?}", driver.get_ports()), expected, "{url}");
            assert_eq!(driver.get_dbname(), Some("d"));
        }
    }

    #[test]
    fn only_unix_sockets_go_without_the_tls_that_is_required() {
        let required = |name: &str| (name == "PGSSLMODE").then(|| "require".into());
        for (hosts, mode) in [("/run/pg", SslMode::Disable), ("/run/pg,a", SslMode::Require)] {
            let driver = parse(&format!("postgres:///d?host={hosts}"), required).unwrap().driver;
            assert_eq!(driver.get_ssl_mode(), mode);
        }
    }
}
