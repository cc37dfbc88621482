//! JSON bodies, parsed straight into their types.

use std::fmt;

use makespan_core::model::json::Object;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::http::{Code, Problem, Result};

pub(super) fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    serde_json::from_slice(bytes).map(|Object(value)| value).map_err(|_| explain::<T>(bytes))
}

/// Parses again, slowly, to tell bad JSON from a bad field and to find that field's path.
fn explain<T: DeserializeOwned>(bytes: &[u8]) -> Problem {
    let malformed = |cause: &dyn fmt::Display| {
        Code::MalformedRequest.because(format!("the body is not JSON: {cause}{}", advice(bytes)))
    };
    if let Err(error) = str::from_utf8(bytes) {
        return malformed(&error);
    }
    if let Err(error) = serde_json::from_slice::<IgnoredAny>(bytes) {
        return malformed(&error);
    }
    let mut input = serde_json::Deserializer::from_slice(bytes);
    let Err(error) = serde_path_to_error::deserialize::<_, Object<T>>(&mut input) else {
        return Problem::internal("a body was refused, and then accepted");
    };
    let message = error.inner().to_string();
    let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(message, _)| message);
    let message = message.replace("expected f64", "expected a number");
    let path =
        if error.path().iter().len() == 0 { "the body".into() } else { error.path().to_string() };
    Code::InvalidRequest.because(format!("{path}: {message}"))
}

/// What to send, for a body that looks like a form upload or a job file.
fn advice(bytes: &[u8]) -> &'static str {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]);
    let text = text.trim_start();
    let is_json_lines = text.lines().filter(|line| line.starts_with('{')).count() > 1;
    if text.starts_with("--") && text.to_lowercase().contains("content-disposition") {
        ". It looks like a form upload: send the file itself, with curl --data-binary @FILE -H \
         'Content-Type: text/csv' in place of -F"
    } else if is_json_lines || !text.is_empty() && !text.starts_with(['{', '[']) {
        ". If it is a job file, send it with curl --data-binary @FILE and the Content-Type text/csv \
         or application/xml, to a route that takes one"
    } else {
        ""
    }
}
