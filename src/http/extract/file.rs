//! A job file as a request's body.

use axum::http::{HeaderMap, header};
use makespan_core::model::{Invalid, MAX_BATCH_JOBS};
use makespan_formats::jobfile::{self, JobFile};

use super::{Body, Expansion, Query};
use crate::http::{Result, answer};

const OPTION_NAMES: [&str; 2] = ["size_column", "id_column"];

/// Whether the `Content-Type` says so. Any type but the delimited ones also stands for JSON, so
/// the body must agree.
pub(in crate::http) fn is_file(headers: &HeaderMap, body: &Body) -> bool {
    let content_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let essence = content_type.and_then(|value| value.split(';').next()).unwrap_or_default().trim();
    match essence.to_ascii_lowercase().as_str() {
        "text/csv" | "text/tab-separated-values" => true,
        "application/xml" | "text/xml" => !body.is_object(),
        _ => false,
    }
}

/// The query parameters that choose a file's columns.
#[derive(Default)]
pub(in crate::http) struct Columns {
    size: Option<String>,
    id: Option<String>,
}

impl Columns {
    /// Ends the query: any parameter that is left is refused.
    pub fn from(mut query: Query) -> Result<Self> {
        let size = query.text(OPTION_NAMES[0])?;
        let id = query.text(OPTION_NAMES[1])?;
        query.finish().map(|()| Self { size, id })
    }

    pub async fn read(self, body: &mut Body) -> Result<JobFile> {
        self.parse(body, jobfile::read).await
    }

    pub async fn parse<T: Send + 'static>(
        self,
        body: &mut Body,
        parse: impl FnOnce(&[u8], &jobfile::Options) -> std::result::Result<T, Invalid> + Send + 'static,
    ) -> Result<T> {
        let bytes = body.bytes.clone();
        let expanded = answer::sized(body.items() / 8, move || Expansion::of_file(&bytes)).await?;
        let parsed = body.parse(body.bytes.len() / 2, expanded, move |bytes| {
            let options = jobfile::Options {
                size_column: self.size.as_deref(),
                id_column: self.id.as_deref(),
                max_jobs: MAX_BATCH_JOBS,
                option_names: OPTION_NAMES,
                needs_line_end: true,
            };
            parse(bytes, &options)
        });
        Ok(parsed.await??)
    }
}
