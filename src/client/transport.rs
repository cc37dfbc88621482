//! Sending a call until it is answered.

use std::time::Duration;

use reqwest::header::{CONTENT_TYPE, HeaderMap, RETRY_AFTER};
use reqwest::{Method, RequestBuilder, Url};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::Client;
use crate::model::{is_loopback, quoted};
use crate::tls;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// A server that asks for more patience than this is given up on.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(120);

/// Why a call failed, after all its attempts.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The server answered with an error. Below status 500, that attempt changed nothing.
    #[error("the server answered {status} {code}: {detail}")]
    #[non_exhaustive]
    Refused {
        /// The HTTP status.
        status: u16,
        /// The API's stable name for the error; empty if a proxy answered.
        code: String,
        /// What was wrong.
        detail: String,
    },
    /// There was no usable answer. A write may or may not have been stored.
    #[error("{0}")]
    Failed(String),
}

pub(super) fn http_client(server: &Url) -> anyhow::Result<reqwest::Client> {
    // A redirect would turn a POST into a GET.
    let mut builder = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
    // A container's HTTP_PROXY must not carry off its health check.
    if server.host_str().is_some_and(is_loopback) {
        builder = builder.no_proxy();
    }
    Ok(builder
        .connect_timeout(Duration::from_secs(10))
        .tls_backend_preconfigured(tls::config(&tls::Trust::System, None)?)
        .build()?)
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(body).map_err(foreign_answer)
}

pub(super) fn field<T: DeserializeOwned>(
    answer: &serde_json::Value,
    name: &str,
) -> Result<T, Error> {
    T::deserialize(&answer[name]).map_err(foreign_answer)
}

fn foreign_answer(error: serde_json::Error) -> Error {
    Error::Failed(format!("the answer is not makespan's: {error}"))
}

/// A failed attempt, and how long the next must wait at least, if there is to be one.
struct Failure(Error, Option<Duration>);

impl Client {
    pub(super) async fn post<T: DeserializeOwned>(
        &self,
        path: &[&str],
        body: &impl Serialize,
    ) -> Result<T, Error> {
        let body = serde_json::to_vec(body).map_err(|error| Error::Failed(error.to_string()))?;
        parse(&self.send(Method::POST, self.url(path), Some(body)).await?)
    }

    /// Parameters without a value are left out.
    pub(super) async fn get<T: DeserializeOwned>(
        &self,
        path: &[&str],
        query: &[(&str, Option<&str>)],
    ) -> Result<T, Error> {
        let mut url = self.url(path);
        for (name, value) in query.iter().filter_map(|&(name, value)| Some((name, value?))) {
            url.query_pairs_mut().append_pair(name, value);
        }
        parse(&self.send(Method::GET, url, None).await?)
    }

    pub(super) async fn all_pages<T: DeserializeOwned>(
        &self,
        resource: &str,
    ) -> Result<Vec<T>, Error> {
        let (mut all, mut page) = (Vec::new(), serde_json::Value::Null);
        loop {
            page = self
                .get(
                    &["v1", resource],
                    &[("limit", Some("1000")), ("cursor", page["next_cursor"].as_str())],
                )
                .await?;
            all.extend(field::<Vec<T>>(&page, resource)?);
            if page["next_cursor"].is_null() {
                return Ok(all);
            }
        }
    }

    /// What is gone already is no error: an earlier attempt may have won.
    pub(super) async fn remove(&self, path: &[&str]) -> Result<(), Error> {
        match self.send(Method::DELETE, self.url(path), None).await {
            Ok(_) | Err(Error::Refused { status: 404, .. }) => Ok(()),
            Err(error) => Err(error),
        }
    }

    pub(super) fn url(&self, path: &[&str]) -> Url {
        let mut url = self.base.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(path);
        }
        url
    }

    pub(super) async fn send(
        &self,
        method: Method,
        url: Url,
        body: Option<Vec<u8>>,
    ) -> Result<Vec<u8>, Error> {
        // One key for all attempts: it supplies whatever ids the body leaves out.
        let idempotency_key = Uuid::new_v4().to_string();
        let request = || {
            let mut request = self.http.request(method.clone(), url.clone()).timeout(self.timeout);
            if let Some(key) = &self.key {
                request = request.bearer_auth(key);
            }
            match &body {
                Some(body) => request
                    .header("idempotency-key", &idempotency_key)
                    .header(CONTENT_TYPE, "application/json")
                    .body(body.clone()),
                None => request,
            }
        };
        let (mut pause, mut attempts_left) = (FIRST_PAUSE, self.attempts);
        loop {
            attempts_left -= 1;
            match attempt(request()).await {
                Ok(body) => return Ok(body),
                Err(Failure(_, Some(wait))) if attempts_left > 0 && wait <= LONGEST_RETRY_AFTER => {
                    // Jitter keeps clients that failed together from coming back together.
                    let jitter = f64::from(Uuid::new_v4().as_bytes()[0]) / 255.0;
                    tokio::time::sleep(wait + pause.mul_f64(0.5 + jitter / 2.0)).await;
                }
                Err(Failure(error, _)) => return Err(error),
            }
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }
}

async fn attempt(request: RequestBuilder) -> Result<Vec<u8>, Failure> {
    #[derive(Deserialize)]
    struct Problem {
        code: String,
        detail: String,
    }

    let broken = |error: reqwest::Error| {
        let wait = (!error.is_builder()).then_some(Duration::ZERO);
        Failure(Error::Failed(format!("{:#}", anyhow::Error::from(error))), wait)
    };
    let response = request.send().await.map_err(broken)?;
    let (status, retry_after) = (response.status().as_u16(), retry_after(response.headers()));
    let body = response.bytes().await.map_err(broken)?;
    if (200..300).contains(&status) {
        return Ok(body.into());
    }
    let foreign =
        |_| Problem { code: String::new(), detail: quoted(&String::from_utf8_lossy(&body)) };
    let Problem { code, detail } = parse(&body).unwrap_or_else(foreign);
    // The quota of sessions does not lift by waiting; a proxy's rate limit does.
    let may_pass = matches!(status, 408 | 502..=504)
        || status == 429 && (retry_after.is_some() || code.is_empty());
    Err(Failure(
        Error::Refused { status, code, detail },
        may_pass.then(|| retry_after.unwrap_or_default()),
    ))
}

/// In seconds, or as a date.
fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let value = headers.get(RETRY_AFTER)?.to_str().ok()?;
    value.parse().map(Duration::from_secs).ok().or_else(|| {
        let then = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(value).ok()?;
        then.duration_since(jiff::Timestamp::now()).try_into().ok()
    })
}
