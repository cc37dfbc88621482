//! From bytes to text whose lines end in LF.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::UTF_8;
use makespan_core::model::{Invalid, invalid};

/// With a notice of the encoding, unless that is UTF-8.
pub(crate) fn decode(bytes: &[u8]) -> Result<(Cow<'_, str>, Option<String>), Invalid> {
    // The detector takes all valid UTF-8 for UTF-8 too, but far more slowly.
    let guess = if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        detector.guess(None, Utf8Detection::Deny)
    };
    let (mut text, encoding, malformed) = guess.decode(bytes);
    let name = encoding.name();
    let line_of = |wanted| text.split(wanted).next().unwrap_or_default().matches('\n').count() + 1;
    if text.contains('\0') || text.starts_with("PK\u{3}\u{4}") {
        let line = line_of('\0');
        return Err(invalid!(
            "line {line}: this is binary data, not text; save it as UTF-8, and a spreadsheet as CSV"
        ));
    }
    if malformed {
        let line = line_of('\u{fffd}');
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
    let notice = format!("the file is not UTF-8, and was read as {name}");
    Ok((text, (encoding != UTF_8).then_some(notice)))
}
