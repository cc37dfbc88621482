//! How much memory a body will take once it is parsed, so that it can be counted before.

use makespan_core::model::MAX_BATCH_JOBS;

/// What a field or an item takes inside an item, beside its text.
const BYTES_PER_PART: usize = 32;

/// What a route makes of the items in a body's lists, until it has answered.
#[derive(Clone, Copy)]
pub(in crate::http) struct Expansion {
    bytes_per_item: usize,
    /// With more, the body is refused as it is parsed.
    most_items: usize,
}

impl Expansion {
    pub const JOBS: Self = Self { bytes_per_item: 200, most_items: MAX_BATCH_JOBS };
    pub const NUMBERS: Self = Self { bytes_per_item: 16, most_items: 5_000_000 };
    pub const REBALANCE: Self = Self { bytes_per_item: 500, most_items: 1_100_000 };
    pub const NEW_CLUSTER: Self = Self { bytes_per_item: 1000, most_items: 1_100_000 };
    pub const CLUSTER_CHANGES: Self = Self { bytes_per_item: 1000, most_items: 2 * MAX_BATCH_JOBS };
    const ROWS: Self = Self { bytes_per_item: 400, most_items: MAX_BATCH_JOBS };

    pub(super) fn of_json(self, json: &[u8]) -> usize {
        let (mut items, mut parts, mut depth) = (0, 0, 0);
        let mut bytes = json.iter();
        while let Some(byte) = bytes.next() {
            match byte {
                b'"' => {
                    while let Some(&inner) = bytes.next().filter(|&&inner| inner != b'"') {
                        if inner == b'\\' {
                            bytes.next();
                        }
                    }
                }
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth -= 1,
                b',' if depth == 2 => items += 1,
                // A text in an item's own list, such as a key, is allocated by itself.
                b',' if depth > 3 => parts += 2,
                b',' => parts += 1,
                _ => {}
            }
        }
        self.of_items(items) + BYTES_PER_PART * parts + json.len()
    }

    /// Its form is not known yet, so whatever may end a row counts as one.
    pub(super) fn of_file(file: &[u8]) -> usize {
        let ends = file.iter().filter(|byte| b"\n\r,<".contains(byte)).count();
        Self::ROWS.of_items(ends) + 3 * file.len()
    }

    fn of_items(self, items: usize) -> usize {
        self.bytes_per_item * items.min(self.most_items)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_commas_outside_texts_count() {
        // Two commas between items, and two between fields.
        let json = br#"{"id": "a,\",[", "jobs": [1, {"id": "\\", "size": 2}, 3]}"#;
        assert_eq!(Expansion::JOBS.of_json(json), 2 * 200 + 2 * 32 + json.len());
    }
}
