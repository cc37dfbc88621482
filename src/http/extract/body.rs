//! Reading a body within the limits of size, time and memory.

use std::sync::Arc;

use axum::body::{Bytes, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::header;
use futures_util::FutureExt;
use http_body_util::BodyExt;
use serde::de::DeserializeOwned;

use super::Expansion;
use crate::http::capacity::Buffer;
use crate::http::{App, Code, Problem, Result, answer};
use crate::shares::Permit;

const GZIP_MARK: &[u8] = &[0x1f, 0x8b];

pub(in crate::http) struct Body {
    pub bytes: Bytes,
    /// Keep it for as long as what was made of the bytes.
    pub buffer: Buffer,
    /// Counts what was made of the bytes, where that is too much for the buffers.
    expanded: Option<Arc<Permit>>,
    app: Arc<App>,
}

impl Body {
    /// About how many jobs it can hold, as a measure of the work to parse it.
    pub fn items(&self) -> usize {
        self.bytes.len() / 64
    }

    pub fn is_object(&self) -> bool {
        self.bytes
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(&self.bytes)
            .trim_ascii_start()
            .starts_with(b"{")
    }

    /// The other fields of a job file that is an object with a list of `jobs`. They may repeat the query.
    pub async fn fields_beside_jobs<T: DeserializeOwned + Default + Send + 'static>(
        &self,
    ) -> Result<T> {
        #[derive(serde::Deserialize)]
        struct WithJobs {
            #[serde(rename = "jobs")]
            _jobs: Vec<serde::de::IgnoredAny>,
        }

        if !self.is_object() {
            return Ok(T::default());
        }
        let bytes = self.bytes.clone();
        let parse = move || match super::json::parse::<WithJobs>(&bytes) {
            Ok(_) => super::json::parse(&bytes),
            Err(_) => Ok(T::default()),
        };
        answer::sized(self.items(), parse).await?
    }

    /// For a request that takes no fields: nothing, or `{}`.
    pub async fn expect_empty(mut self) -> Result<()> {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        struct NoFields {}

        if !self.bytes.trim_ascii().is_empty() {
            self.json::<NoFields>().await?;
        }
        Ok(())
    }

    /// Reads a JSON object, whatever the `Content-Type`.
    pub async fn json<T: DeserializeOwned + Send + 'static>(&mut self) -> Result<T> {
        self.json_with(Expansion::JOBS).await
    }

    pub async fn json_with<T: DeserializeOwned + Send + 'static>(
        &mut self,
        expansion: Expansion,
    ) -> Result<T> {
        let items = self.items();
        let bytes = self.bytes.clone();
        let expanded = answer::sized(items / 8, move || expansion.of_json(&bytes)).await?;
        self.parse(items, expanded, super::json::parse).await?
    }

    /// Counts the `expanded` bytes first, and until the body is dropped.
    pub(super) async fn parse<T: Send + 'static>(
        &mut self,
        items: usize,
        expanded: usize,
        parse: impl FnOnce(&[u8]) -> T + Send + 'static,
    ) -> Result<T> {
        self.expanded = self.app.capacity.expand(&mut self.buffer, expanded)?.map(Arc::new);
        // Parsing goes on if the client hangs up.
        let counted = self.expanded.clone();
        let bytes = std::mem::take(&mut self.bytes);
        answer::sized(items, move || (parse(&bytes), counted).0).await
    }
}

impl FromRequest<Arc<App>> for Body {
    type Rejection = Problem;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self> {
        let codings = request.headers().get_all(header::CONTENT_ENCODING);
        if codings.iter().any(|coding| !coding.as_bytes().eq_ignore_ascii_case(b"identity")) {
            return Err(compressed());
        }
        let buffer = Buffer::empty(app.access.tenant(request.headers())?);
        let body = Self::in_time(request.into_body(), buffer, app).await?;
        if body.bytes.starts_with(GZIP_MARK) { Err(compressed()) } else { Ok(body) }
    }
}

impl Body {
    async fn in_time(body: axum::body::Body, buffer: Buffer, app: &Arc<App>) -> Result<Self> {
        let mut reading = std::pin::pin!(collect(body, buffer, app));
        // Most bodies have come with their head, and need no timer.
        if let Some(body) = (&mut reading).now_or_never() {
            return body;
        }
        let limit = app.limits.body_timeout;
        let late = |_| {
            Code::RequestTimeout
                .because(format!("the body did not arrive within {} seconds", limit.as_secs()))
        };
        tokio::time::timeout(limit, reading).await.map_err(late)?
    }
}

fn compressed() -> Problem {
    Code::UnsupportedEncoding
        .because("the body is compressed; send it as it is, with no Content-Encoding")
}

async fn collect(mut body: axum::body::Body, mut buffer: Buffer, app: &Arc<App>) -> Result<Body> {
    let check_size = |bytes: u64| match app.limits.body_mib {
        mib if bytes > mib << 20 => {
            Err(Code::BodyTooLarge.because(format!("the body is over {mib} MiB")))
        }
        _ => Ok(()),
    };
    check_size(body.size_hint().lower())?;
    let mut bytes = Vec::new();
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|error| {
            Code::MalformedRequest.because(format!("the body broke off: {error}"))
        })?;
        let Ok(data) = frame.into_data() else { continue };
        check_size((bytes.len() + data.len()) as u64)?;
        // Counted as it arrives: a length that is only announced must not take room from others.
        app.capacity.grow(&mut buffer, bytes.len() + data.len())?;
        if bytes.is_empty() && body.is_end_stream() {
            return Ok(Body { bytes: data, buffer, expanded: None, app: app.clone() });
        }
        bytes.extend_from_slice(&data);
    }
    Ok(Body { bytes: bytes.into(), buffer, expanded: None, app: app.clone() })
}
