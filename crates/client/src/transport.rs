//! Sending a call until it is answered.

use std::time::Duration;

use makespan_core::model::{is_loopback, quoted};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::header::CONTENT_TYPE;
use reqwest::{Method, RequestBuilder, Url};
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::CertificateDer;
use rustls::{ClientConfig, RootCertStore};
use serde::Serialize;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::Client;
use super::error::{Error, Problem};
use super::retry::{Failure, Retries};

const USER_AGENT: &str = concat!("makespan/", env!("CARGO_PKG_VERSION"));
/// The `url` crate would drop the tabs and line ends in an id.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// It trusts the `authorities`, or else the system's.
pub fn http_client(
    server: &Url,
    authorities: Option<Vec<CertificateDer>>,
) -> anyhow::Result<reqwest::Client> {
    // A redirect would turn a POST into a GET.
    let mut builder = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
    // A container's HTTP_PROXY must not carry off its health check.
    if server.host_str().is_some_and(is_loopback) {
        builder = builder.no_proxy();
    }
    Ok(builder
        .user_agent(USER_AGENT)
        .connect_timeout(Duration::from_secs(10))
        .tls_backend_preconfigured(tls_config(authorities)?)
        .build()?)
}

fn tls_config(authorities: Option<Vec<CertificateDer>>) -> Result<ClientConfig, rustls::Error> {
    let mut roots = RootCertStore::empty();
    let of_the_system = || rustls_native_certs::load_native_certs().certs;
    roots.add_parsable_certificates(authorities.unwrap_or_else(of_the_system));
    let builder = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into());
    Ok(builder
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth())
}

fn to_json(body: &impl Serialize) -> Result<Vec<u8>, Error> {
    serde_json::to_vec(body).map_err(|error| Error::Failed(error.to_string()))
}

pub(super) fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(body).map_err(foreign_answer)
}

pub(super) fn field<T: DeserializeOwned>(
    answer: &serde_json::Value,
    name: &str,
) -> Result<T, Error> {
    T::deserialize(&answer[name]).map_err(foreign_answer)
}

/// A body with a list that may be long, which would be slow to build as a `Value`.
pub(super) fn with_jobs(fields: serde_json::Value, jobs: impl Serialize) -> impl Serialize {
    #[derive(Serialize)]
    struct Body<T> {
        #[serde(flatten)]
        fields: serde_json::Value,
        jobs: T,
    }

    Body { fields, jobs }
}

#[derive(serde::Deserialize)]
pub(super) struct Assignments<T> {
    pub assignments: Vec<T>,
}

fn foreign_answer(error: serde_json::Error) -> Error {
    Error::Failed(format!("the answer is not makespan's: {error}"))
}

impl Client {
    pub(super) async fn post<T: DeserializeOwned>(
        &self,
        path: &[&str],
        body: &impl Serialize,
    ) -> Result<T, Error> {
        self.write(Method::POST, path, body).await
    }

    pub(super) async fn write<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &[&str],
        body: &impl Serialize,
    ) -> Result<T, Error> {
        let body = to_json(body)?;
        parse(&self.send(method, self.url(path)?, Some(&body), None).await?)
    }

    /// A proxy may refuse or cut every long poll, so after a failure `at_once` is sent instead.
    pub(super) async fn poll<T: DeserializeOwned>(
        &self,
        path: &[&str],
        body: &impl Serialize,
        at_once: &impl Serialize,
    ) -> Result<T, Error> {
        let body = to_json(body)?;
        let at_once = to_json(at_once)?;
        parse(&self.send(Method::POST, self.url(path)?, Some(&body), Some(&at_once)).await?)
    }

    pub(super) async fn get<T: DeserializeOwned>(
        &self,
        path: &[&str],
        query: &[(&str, Option<&str>)],
    ) -> Result<T, Error> {
        parse(&self.send(Method::GET, self.url_with(path, query)?, None, None).await?)
    }

    pub(super) async fn text(&self, path: &[&str]) -> Result<String, Error> {
        let answer = self.send(Method::GET, self.url(path)?, None, None).await?;
        Ok(String::from_utf8_lossy(&answer).into_owned())
    }

    pub(super) async fn all_pages<T: DeserializeOwned>(
        &self,
        resource: &str,
    ) -> Result<Vec<T>, Error> {
        self.pages(&["v1", resource], &[], resource).await
    }

    /// The items in each page's field `list`.
    pub(super) async fn pages<T: DeserializeOwned>(
        &self,
        path: &[&str],
        query: &[(&str, Option<&str>)],
        list: &str,
    ) -> Result<Vec<T>, Error> {
        let mut all = Vec::new();
        let mut page = serde_json::Value::Null;
        loop {
            let paging = [("limit", Some("10000")), ("cursor", page["next_cursor"].as_str())];
            page = self.get(path, &[query, &paging].concat()).await?;
            all.extend(field::<Vec<T>>(&page, list)?);
            if page["next_cursor"].is_null() {
                return Ok(all);
            }
        }
    }

    /// What is gone already is no error: an earlier attempt may have won.
    pub(super) async fn remove(&self, path: &[&str]) -> Result<(), Error> {
        match self.send(Method::DELETE, self.url(path)?, None, None).await {
            Ok(_) | Err(Error::Refused { status: 404, .. }) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// An id of dots would name another route, so it is refused.
    pub(super) fn url(&self, path: &[&str]) -> Result<Url, Error> {
        let mut joined = self.base.path().trim_end_matches('/').to_owned();
        for segment in path {
            if matches!(*segment, "" | "." | "..") {
                return Err(Error::Failed(format!("the id {segment:?} cannot be part of a URL")));
            }
            joined.push('/');
            joined.extend(utf8_percent_encode(segment, ESCAPED));
        }
        let mut url = self.base.clone();
        url.set_path(&joined);
        Ok(url)
    }

    /// Parameters without a value are left out.
    pub(super) fn url_with(
        &self,
        path: &[&str],
        query: &[(&str, Option<&str>)],
    ) -> Result<Url, Error> {
        let mut url = self.url(path)?;
        for (name, value) in query.iter().filter_map(|&(name, value)| Some((name, value?))) {
            url.query_pairs_mut().append_pair(name, value);
        }
        Ok(url)
    }

    pub(super) async fn send(
        &self,
        method: Method,
        url: Url,
        mut body: Option<&[u8]>,
        body_of_retries: Option<&[u8]>,
    ) -> Result<Vec<u8>, Error> {
        // One key for all attempts: it supplies the ids that the body leaves out, and marks a repeat.
        let is_keyed = self.is_keyed && method != Method::GET;
        let idempotency_key =
            is_keyed.then(|| self.fixed_key.unwrap_or_else(Uuid::new_v4).to_string());
        let request = |body: Option<&[u8]>| {
            let mut request = self.http.request(method.clone(), url.clone()).timeout(self.timeout);
            if let Some(key) = &self.key {
                request = request.bearer_auth(key);
            }
            if let Some(key) = &idempotency_key {
                request = request.header("idempotency-key", key);
            }
            match body {
                Some(body) => request.header(CONTENT_TYPE, "application/json").body(body.to_vec()),
                None => request,
            }
        };
        let mut retries = Retries::new(self.persistence);
        loop {
            match attempt(request(body)).await {
                Ok(answer) => return Ok(answer),
                Err(failure) => tokio::time::sleep(retries.pause_after(failure)?).await,
            }
            body = body_of_retries.or(body);
        }
    }
}

async fn attempt(request: RequestBuilder) -> Result<Vec<u8>, Failure> {
    let mut response = request.send().await.map_err(Failure::of_connection)?;
    let status = response.status().as_u16();
    let headers = std::mem::take(response.headers_mut());
    let body = response.bytes().await.map_err(Failure::of_connection)?;
    if (200..300).contains(&status) {
        return Ok(body.into());
    }
    let foreign =
        |_| Problem { detail: quoted(&String::from_utf8_lossy(&body)), ..Problem::default() };
    Err(Failure::of_answer(status, parse(&body).unwrap_or_else(foreign), &headers))
}
