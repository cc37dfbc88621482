//! A session's records, little-endian.
//!
//! A placed job is a u32 (machine in bits 0–23, rule in 24–30, bit 31 set if there is an id), an f64
//! size, then for an id its u16 length and UTF-8 bytes. Initial loads, if there are any, are the
//! first record: an f64 for each machine.

use makespan_core::model::bytes::{Reader, Writer};
use makespan_core::model::{Placement, Size};

const HAS_ID: u32 = 1 << 31;

pub(super) struct Record<'a> {
    pub id: Option<&'a str>,
    pub size: Size,
    pub placement: Placement,
}

impl<'a> Record<'a> {
    pub fn encode(&self, out: &mut Vec<u8>) {
        let packed = self.placement.pack();
        out.put_u32(self.id.map_or(packed, |_| packed | HAS_ID));
        out.put_f64(self.size.get());
        if let Some(id) = self.id {
            out.put_text(id);
        }
    }

    pub fn decode(input: &mut Reader<'a>) -> Option<Self> {
        let packed = input.u32()?;
        let size = Size::new(input.f64()?).ok()?;
        let id = if packed & HAS_ID == 0 { None } else { Some(input.text()?) };
        Some(Self { id, size, placement: Placement::unpack(packed & !HAS_ID)? })
    }
}

pub(super) fn encode_loads(loads: &[Size], out: &mut Vec<u8>) {
    out.reserve_exact(size_of_val(loads));
    loads.iter().for_each(|load| out.put_f64(load.get()));
}

pub(super) fn decode_loads(m: u32, input: &mut Reader<'_>) -> Option<Vec<Size>> {
    (0..m).map(|_| Size::new(input.f64()?).ok()).collect()
}
