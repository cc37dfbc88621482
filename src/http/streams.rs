//! Answers that are written as the client reads them, a short piece at a time. They are never whole
//! in memory, and other requests get their turn between the pieces.

use std::io;

use axum::body::Body;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_formats::jobfile::CsvWriter;

use super::answer::{self, PIECE_BYTES};

/// A piece also ends after this many positions, which a filter may all pass over.
const PIECE_POSITIONS: u32 = 4096;

/// `held` counts the stream's memory, and is dropped at its end.
pub(super) fn of_pieces(
    media_type: &'static str,
    pieces: impl Iterator<Item = io::Result<Vec<u8>>> + Send + 'static,
    held: impl Send + 'static,
) -> Response {
    let pieces = futures_util::stream::unfold((pieces, held), async |(mut pieces, held)| {
        tokio::task::yield_now().await;
        Some((pieces.next()?, (pieces, held)))
    });
    answer::with_type(StatusCode::OK, media_type, Body::from_stream(pieces))
}

/// `piece` writes from the front of the positions until it is full, and is told whether it is the first.
fn pieces_of(
    count: u32,
    mut piece: impl FnMut(&mut std::ops::Range<u32>, bool) -> io::Result<Vec<u8>>,
) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    let mut next = Some(0u32);
    std::iter::from_fn(move || {
        let first = next?;
        let mut positions = first..count.min(first.saturating_add(PIECE_POSITIONS));
        let written = piece(&mut positions, first == 0);
        next = Some(positions.start).filter(|&next| next < count);
        Some(written)
    })
}

/// A table. `row` writes the one at a position below `count`, if there is one.
pub(super) fn csv(
    count: u32,
    columns: impl serde::Serialize + Send + 'static,
    row: impl Fn(&mut CsvWriter<Vec<u8>>, u32) -> io::Result<()> + Send + 'static,
    held: impl Send + 'static,
) -> Response {
    let pieces = pieces_of(count, move |positions, is_first| {
        let mut csv = CsvWriter::new(Vec::new());
        if is_first {
            csv.row(&columns)?;
        }
        while csv.written().len() < PIECE_BYTES
            && let Some(position) = positions.next()
        {
            row(&mut csv, position)?;
        }
        csv.finish()
    });
    answer::negotiated(of_pieces("text/csv; charset=utf-8", pieces, held))
}

/// JSON with one long array, between `head` and `tail`. `item` writes the one at a position.
pub(super) fn json_array(
    [head, tail]: [String; 2],
    count: u32,
    item: impl Fn(&mut Vec<u8>, u32) -> serde_json::Result<()> + Send + 'static,
    held: impl Send + 'static,
) -> Response {
    let pieces = pieces_of(count, move |positions, is_first| {
        let mut json = if is_first { format!("{head}[").into_bytes() } else { Vec::new() };
        for position in positions.by_ref() {
            json.extend((position > 0).then_some(b','));
            item(&mut json, position)?;
            if json.len() >= PIECE_BYTES {
                break;
            }
        }
        if positions.start == count {
            json.extend(format!("]{tail}\n").into_bytes());
        }
        Ok(json)
    });
    of_pieces(answer::JSON, pieces, held)
}
