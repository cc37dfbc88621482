//! The settings of a cluster or an index, as `flat_settings` gives them.

use std::collections::BTreeMap;

use makespan_core::model::{Invalid, invalid, quoted};
use serde::Deserialize;
use serde_json::Value;

use super::USUAL_WATERMARK;
use crate::jobfile;

const LOW_WATERMARK: &str = "cluster.routing.allocation.disk.watermark.low";

#[derive(Default, Deserialize)]
pub(super) struct Settings(BTreeMap<String, Value>);

impl Settings {
    /// Later layers win.
    pub fn of(layers: impl IntoIterator<Item = Self>) -> Self {
        Self(layers.into_iter().flat_map(|layer| layer.0).collect())
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.as_str()
    }

    pub fn list(&self, key: &str) -> Vec<&str> {
        self.0.get(key).map(items).unwrap_or_default()
    }

    /// One that is -1 is not set.
    pub fn limit(&self, key: &str) -> Option<u32> {
        self.text(key)?.parse().ok().filter(|&limit| limit > 0)
    }

    /// The rest of each key that begins so, with its list. An empty one is not set.
    pub fn under(&self, prefix: &str) -> Vec<(&str, Vec<&str>)> {
        let all = self.0.range(prefix.to_owned()..);
        let all = all.map_while(|(key, value)| Some((key.strip_prefix(prefix)?, items(value))));
        all.filter(|(_, items)| !items.is_empty()).collect()
    }

    /// The fill above which a disk of this size gets no shard.
    pub fn watermark(&self, size: f64) -> Result<f64, Invalid> {
        let bytes =
            |text: &str| jobfile::bytes(&format!("{}b", text.to_lowercase().trim_end_matches('b')));
        let Some(low) = self.text(LOW_WATERMARK).map(str::trim) else { return Ok(USUAL_WATERMARK) };
        let percent = low.strip_suffix('%').and_then(|it| it.parse::<f64>().ok());
        let share = percent
            .map(|percent| percent / 100.0)
            .or_else(|| low.parse().ok().filter(|&it| it > 0.0));
        let free = match share {
            Some(_) => self.text(&format!("{LOW_WATERMARK}.max_headroom")).and_then(bytes),
            None => bytes(low),
        };
        let fills = share.into_iter().chain(free.map(|free| 1.0 - free / size));
        fills
            .reduce(f64::max)
            .ok_or_else(|| invalid!("{LOW_WATERMARK}: {} is no watermark", quoted(low)))
    }
}

fn items(value: &Value) -> Vec<&str> {
    let texts = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let items = texts.iter().filter_map(Value::as_str).flat_map(|text| text.split(','));
    items.map(str::trim).filter(|item| !item.is_empty()).collect()
}
