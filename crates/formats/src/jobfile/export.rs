//! CSV that is safe to open in a spreadsheet, and to print.

use std::borrow::Cow;
use std::io::{self, Write};

use makespan_core::terminal::spelled_out;
use serde::Serialize;

pub const ASSIGNMENT_COLUMNS: [&str; 6] = ["index", "id", "size", "machine", "load", "rule"];

/// A cluster's jobs begin with these. Those that it has of `OPTIONAL_COLUMNS` follow, and then its resources.
pub const CLUSTER_COLUMNS: [&str; 5] = ["id", "size", "machine", "replica_of", "pinned"];
pub const OPTIONAL_COLUMNS: [&str; 3] = ["move_cost", "group", "pool"];

/// Whether a spreadsheet would run this text, or it is such text with apostrophes in front.
fn needs_guard(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.starts_with(['\t', '\r', '\n'])
        || bare.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// Whether it would act on a terminal or be trimmed, or could be taken for text that does.
fn needs_spelling(text: &str) -> bool {
    text.starts_with("'\"") || text.trim() != text || matches!(spelled_out(text), Cow::Owned(_))
}

/// Users' text that would start a formula gets an apostrophe in front, which makes it text. What
/// would act on a terminal is a JSON string behind that apostrophe.
pub fn guarded(text: &str) -> Cow<'_, str> {
    if needs_spelling(text) {
        format!("'{}", spelled_out(&serde_json::Value::from(text).to_string())).into()
    } else if needs_guard(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// Undoes the guard, so that an export reads back with the same ids.
pub(super) fn unguarded(cell: &str) -> Cow<'_, str> {
    let Some(text) = cell.strip_prefix('\'') else { return cell.into() };
    match serde_json::from_str::<String>(text) {
        Ok(spelled) if needs_spelling(&spelled) => spelled.into(),
        _ if needs_guard(text) => text.into(),
        _ => cell.into(),
    }
}

pub struct CsvWriter<W: Write>(csv::Writer<W>);

impl<W: Write> CsvWriter<W> {
    pub fn new(output: W) -> Self {
        Self(csv::WriterBuilder::new().has_headers(false).from_writer(output))
    }

    /// Users' text in the fields must be [`guarded`].
    pub fn row(&mut self, fields: impl Serialize) -> io::Result<()> {
        self.0.serialize(fields).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }

    pub fn job(&mut self, index: u32, id: Option<&str>, rest: impl Serialize) -> io::Result<()> {
        self.row((index, id.map(guarded), rest))
    }

    /// It may lack the last few KiB.
    pub fn written(&self) -> &W {
        self.0.get_ref()
    }

    pub fn finish(self) -> io::Result<W> {
        self.0.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}
