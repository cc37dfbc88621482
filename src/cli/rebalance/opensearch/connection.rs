//! Requests to a cluster. Its credentials appear in no message.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use makespan_core::model::{is_loopback, quoted};
use makespan_formats::systems::opensearch::{self, PATHS, Refusal, Reroute, ShardMove, State};
use reqwest::header::{AUTHORIZATION, HeaderValue};
use reqwest::{RequestBuilder, StatusCode, Url};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use serde_json::Value;

use crate::cli::{input, output};

const TIMEOUT: Duration = Duration::from_secs(120);

enum Credentials {
    Password(String, String),
    ApiKey(HeaderValue),
}

impl Credentials {
    /// The file wins over the variables, whose names begin with `prefix`.
    fn find(file: Option<&Path>, prefix: &str) -> anyhow::Result<Option<Self>> {
        let variable =
            |name| std::env::var(format!("{prefix}_{name}")).ok().filter(|it| !it.is_empty());
        let key = |key: &str| {
            let value = HeaderValue::try_from(format!("ApiKey {}", key.trim())).ok();
            anyhow::Ok(Some(Self::ApiKey(value.context("the API key has a sign that none has")?)))
        };
        if let Some(path) = file {
            let text = input::parse(path, |bytes| Ok(String::from_utf8_lossy(bytes).into_owned()))?;
            let line = text.trim_start_matches('\u{feff}').trim_matches(['\r', '\n']);
            ensure!(
                line.lines().count() == 1,
                "--credentials: expected one line, with USER:PASSWORD or an API key"
            );
            let password = |(user, password): (&str, &str)| {
                Ok(Some(Self::Password(user.into(), password.into())))
            };
            return line.split_once(':').map_or_else(|| key(line), password);
        }
        match (variable("API_KEY"), variable("USERNAME"), variable("PASSWORD")) {
            (Some(given), ..) => key(&given),
            (None, Some(user), Some(password)) => Ok(Some(Self::Password(user, password))),
            (None, None, None) => Ok(None),
            _ => bail!("set both {prefix}_USERNAME and {prefix}_PASSWORD, or neither"),
        }
    }
}

/// The cluster knows no such user, or lets them not do this.
#[derive(Debug, thiserror::Error)]
#[error(
    "it answered {0}; give a user who may do this in {1}_USERNAME and {1}_PASSWORD, or with --credentials"
)]
pub(super) struct Denied(StatusCode, &'static str);

pub(super) struct Connection {
    http: reqwest::Client,
    url: Url,
    credentials: Option<Credentials>,
    prefix: &'static str,
}

impl Connection {
    /// `prefix` begins the names of the variables.
    pub fn new(
        url: &str,
        prefix: &'static str,
        credentials: Option<&Path>,
        ca_file: Option<&Path>,
    ) -> anyhow::Result<Self> {
        ensure!(
            !url.contains('@'),
            "others can read a URL in the list of processes; give the credentials in {prefix}_USERNAME and {prefix}_PASSWORD, or with --credentials"
        );
        let url = Url::parse(url).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let url = url.filter(|url| url.query().is_none() && url.fragment().is_none());
        let url = url.context("expected a URL such as https://localhost:9200")?;
        let roots = ca_file.map(|path| {
            let roots = CertificateDer::pem_file_iter(path)
                .and_then(Iterator::collect::<Result<Vec<_>, _>>);
            let roots =
                roots.with_context(|| format!("--ca-file: cannot read {}", path.display()))?;
            ensure!(!roots.is_empty(), "--ca-file: {} holds no certificate in PEM", path.display());
            Ok(roots)
        });
        let credentials = Credentials::find(credentials, prefix)?;
        if credentials.is_some()
            && url.scheme() == "http"
            && !url.host_str().is_some_and(is_loopback)
        {
            bail!(
                "the credentials would cross the network in the clear; use https, or a tunnel from localhost"
            );
        }
        let http = makespan_client::http_client(&url, roots.transpose()?)?;
        Ok(Self { http, url, credentials, prefix })
    }

    fn at(&self, path: &str) -> String {
        format!("{}/{path}", self.url.as_str().trim_end_matches('/'))
    }

    async fn send(&self, request: RequestBuilder) -> anyhow::Result<Vec<u8>> {
        let request = match &self.credentials {
            Some(Credentials::Password(user, password)) => request.basic_auth(user, Some(password)),
            Some(Credentials::ApiKey(key)) => request.header(AUTHORIZATION, key),
            None => request,
        };
        let response = request.timeout(TIMEOUT).send().await.map_err(|error| {
            let hint = if self.url.scheme() == "https" {
                " (for a private CA, see --ca-file)"
            } else {
                ""
            };
            anyhow!(error.without_url()).context(format!("cannot reach it{hint}"))
        })?;
        let status = response.status();
        if [StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN].contains(&status) {
            return Err(Denied(status, self.prefix).into());
        }
        let body = response.bytes().await.map_err(reqwest::Error::without_url)?;
        if !status.is_success() {
            let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
            let reason = answer["error"]["reason"].as_str().map(|reason| format!(": {reason}"));
            bail!("it answered {status}{}", reason.unwrap_or_default());
        }
        Ok(body.into())
    }

    async fn get(&self, path: &str) -> anyhow::Result<Vec<u8>> {
        let route = path.split(['?', '*']).next().unwrap_or(path);
        self.send(self.http.get(self.at(path)))
            .await
            .with_context(|| format!("{}, GET {route}", self.url))
    }

    pub async fn state(&self) -> anyhow::Result<State> {
        let mut answers = PATHS.map(|_| Vec::new());
        for (answer, path) in answers.iter_mut().zip(PATHS) {
            *answer = self.get(path).await?;
        }
        State::parse(answers).with_context(|| self.url.to_string())
    }

    async fn reroute(
        &self,
        state: &State,
        moves: &[ShardMove],
        query: &str,
    ) -> anyhow::Result<Vec<u8>> {
        let id = |name: &str| {
            state
                .id_of(name)
                .map(String::from)
                .ok_or_else(|| anyhow!("it has no node {}", quoted(name)))
        };
        let by_ids = moves.iter().map(|it| {
            Ok(ShardMove { from_node: id(&it.from_node)?, to_node: id(&it.to_node)?, ..it.clone() })
        });
        let body = by_ids.collect::<anyhow::Result<Reroute>>()?;
        let request =
            self.http.post(self.at(&format!("_cluster/reroute?metric=none{query}"))).json(&body);
        self.send(request).await.with_context(|| format!("{}, POST _cluster/reroute", self.url))
    }

    /// It changes nothing.
    pub async fn try_out(
        &self,
        state: &State,
        moves: &[ShardMove],
    ) -> anyhow::Result<Vec<Refusal>> {
        Ok(opensearch::refusals(
            moves,
            &self.reroute(state, moves, "&dry_run=true&explain=true").await?,
        )?)
    }

    /// All of them, or none.
    pub async fn start(&self, state: &State, moves: &[ShardMove]) -> anyhow::Result<()> {
        self.reroute(state, moves, "").await.map(drop)
    }

    /// How many bytes of these moves are copied, for each that is still being copied.
    pub async fn progress(&self, moves: &[ShardMove]) -> anyhow::Result<Vec<Option<f64>>> {
        let path = "_cat/recovery?active_only=true&format=json&bytes=b&h=index,shard,target_node,bytes_recovered";
        let rows: Vec<Value> = serde_json::from_slice(&self.get(path).await?).unwrap_or_default();
        let copied = |step: &ShardMove| {
            let shard = step.shard.to_string();
            let is_it = |row: &&Value| {
                row["index"] == step.index
                    && row["shard"] == shard
                    && row["target_node"] == step.to_node
            };
            let bytes = rows.iter().find(is_it)?["bytes_recovered"].as_str();
            Some(bytes.and_then(|bytes| bytes.parse().ok()).unwrap_or(0.0))
        };
        Ok(moves.iter().map(copied).collect())
    }
}

pub(super) fn tell_of(refusal: &Refusal) {
    output::warn(&format!("the cluster refuses to move {}: {}", refusal.step, refusal.reason));
}
