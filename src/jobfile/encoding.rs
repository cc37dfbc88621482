//! From bytes to text whose lines end in LF.

use std::borrow::Cow;

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::model::{Invalid, invalid};

pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Invalid> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    if encoding == WINDOWS_1252
        && let Some(line) = first_foreign_line(bytes)
    {
        return Err(invalid!(
            "line {}: neither UTF-8 nor Windows-1252; save the file as UTF-8",
            line + 1
        ));
    }
    let (mut text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let line_of = |wanted| text.split(wanted).next().unwrap_or_default().matches('\n').count() + 1;
    if text.contains('\0') || text.starts_with("PK\u{3}\u{4}") {
        let line = line_of('\0');
        return Err(invalid!(
            "line {line}: this is binary data, not text; save a spreadsheet as CSV"
        ));
    }
    if malformed {
        let line = line_of('\u{fffd}');
        let name = encoding.name();
        return Err(invalid!(
            "line {line}: not valid {name}, as the rest of the file is; save it as UTF-8"
        ));
    }
    // Marks turn up in the middle where files were joined, and DOS ends a file with Ctrl-Z.
    if text.contains('\r')
        || text.contains("\n\u{feff}")
        || text.starts_with('\u{feff}')
        || text.ends_with('\u{1a}')
    {
        let inner = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        text = inner.replace("\r\n", "\n").replace('\r', "\n").replace("\n\u{feff}", "\n").into();
    }
    Ok(text)
}

fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(256)];
    let zeros_from = |start| head.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    if 4 * zeros_from(1) > head.len() {
        UTF_16LE
    } else if 4 * zeros_from(0) > head.len() {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        declared_by_xml(head).unwrap_or(WINDOWS_1252)
    }
}

fn first_foreign_line(bytes: &[u8]) -> Option<usize> {
    let may_be_japanese =
        SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes).is_some();
    let mut lines = bytes.split(|&byte| byte == b'\n');
    lines.position(|line| is_not_western(line) || may_be_japanese && has_misplaced_sign(line))
}

/// Most characters of Shift-JIS begin with a byte that is a dash, a quote or a rare letter in
/// Windows-1252. Western text has those only in certain places.
fn has_misplaced_sign(line: &[u8]) -> bool {
    let byte = |at: Option<usize>| at.and_then(|at| line.get(at)).copied().unwrap_or(b' ');
    let is_letter = |byte: u8| byte.is_ascii_alphabetic() || byte >= 0xc0;
    let last_closing_quote = line.iter().rposition(|byte| matches!(byte, 0x92..=0x94));
    (0..line.len()).any(|at| {
        let before = byte(at.checked_sub(1));
        let next = byte(Some(at + 1));
        let follows_a_word = before.is_ascii_alphanumeric() && byte(at.checked_sub(2)) < 0x80
            || before >= 0xc0 && byte(at.checked_sub(2)).is_ascii_alphabetic();
        match line[at] {
            // … ’ ” – — ™
            0x85 | 0x92 | 0x94 | 0x96 | 0x97 | 0x99 => !follows_a_word || !is_letter(next),
            // „ ‘ “
            0x84 | 0x91 | 0x93 => !is_letter(next) || last_closing_quote <= Some(at + 1),
            // Š Œ Ž š œ ž
            0x8a | 0x8c | 0x8e | 0x9a | 0x9c | 0x9e => {
                !is_letter(next) || !follows_a_word && !byte(Some(at + 2)).is_ascii_alphabetic()
            }
            other => (0x81..=0x9f).contains(&other),
        }
    })
}

/// Any bytes can be read as Windows-1252, so other encodings are told by what Western text lacks:
/// long runs of accented letters, unassigned bytes, and UTF-8's own accents and punctuation.
fn is_not_western(line: &[u8]) -> bool {
    line.windows(4).any(|run| run.iter().all(|&byte| byte > 0xa0))
        || line.iter().any(|byte| matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d))
        || line.windows(2).any(|pair| matches!(pair, [0xc3, 0x80..=0xbf] | [0xe2, 0x80]))
}

fn declared_by_xml(head: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(head.strip_prefix(b"<?xml")?);
    let label = head.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // A file that claims Unicode and is not was saved again by an editor that left the claim.
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}
