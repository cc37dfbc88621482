//! Bytes in a unit that suits them.

use super::svg::short;

#[derive(Clone, Copy)]
pub struct ByteUnit {
    pub name: &'static str,
    pub bytes: f64,
}

impl ByteUnit {
    pub fn suiting(count: f64) -> Self {
        const NAMES: [&str; 6] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
        let power = (count.max(1.0).log2() / 10.0).min(5.0) as i32;
        Self { name: NAMES[power as usize], bytes: 1024f64.powi(power) }
    }
}

/// Such as `901.7 GiB`.
pub fn in_bytes(count: f64) -> String {
    let unit = ByteUnit::suiting(count);
    format!("{} {}", short(count / unit.bytes), unit.name)
}
