//! Which nodes the settings of a cluster or an index let a shard be on.

use std::collections::HashMap;

use serde::Deserialize;

use super::settings::Settings;

const TIER_PREFERENCE: &str = "_tier_preference";
const BUILT_IN: [&str; 9] =
    ["_name", "name", "_id", "_host", "_ip", "_host_ip", "_publish_ip", "_tier", TIER_PREFERENCE];

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Node {
    #[serde(skip)]
    pub id: String,
    pub name: String,
    pub host: Option<String>,
    pub ip: Option<String>,
    pub version: String,
    pub roles: Vec<String>,
    pub attributes: HashMap<String, String>,
}

impl Node {
    pub fn has_role(&self, role: &str) -> bool {
        self.roles.iter().any(|own| own == role)
    }

    fn matches(&self, key: &str, pattern: &str) -> bool {
        let fits = |own: Option<&String>| own.is_some_and(|own| fits_wildcards(pattern, own));
        match key {
            "_name" | "name" => fits(Some(&self.name)),
            "_id" => self.id == pattern,
            "_host" => fits(self.host.as_ref()) || fits(self.ip.as_ref()),
            "_ip" | "_host_ip" | "_publish_ip" => fits(self.ip.as_ref()),
            "_tier" => self.has_role("data") || self.has_role(pattern),
            _ => fits(self.attributes.get(key)),
        }
    }
}

/// Only `*` is special.
fn fits_wildcards(pattern: &str, text: &str) -> bool {
    let Some((head, tail)) = pattern.split_once('*') else { return pattern == text };
    let (middle, tail) = tail.rsplit_once('*').unwrap_or(("", tail));
    let inner = text.strip_prefix(head).and_then(|rest| rest.strip_suffix(tail));
    let find = |rest, part| str::split_once(rest, part).map(|(_, after)| after);
    inner.and_then(|inner| middle.split('*').try_fold(inner, find)).is_some()
}

type Filter<'a> = Vec<(&'a str, Vec<&'a str>)>;

pub(super) struct Filters<'a> {
    require: Filter<'a>,
    include: Filter<'a>,
    exclude: Filter<'a>,
    /// The first of those that it prefers which has a node.
    tier: Option<&'a str>,
}

impl<'a> Filters<'a> {
    /// The `scope` is `cluster` or `index`.
    pub fn of(settings: &'a Settings, scope: &str, nodes: &[Node]) -> Self {
        let [require, mut include, exclude] = ["require", "include", "exclude"]
            .map(|kind| settings.under(&format!("{scope}.routing.allocation.{kind}.")));
        let preferred = include.extract_if(.., |(key, _)| *key == TIER_PREFERENCE);
        let preferred = Vec::from_iter(preferred.flat_map(|(_, tiers)| tiers));
        let has_a_node = |tier: &&&str| nodes.iter().any(|node| node.matches("_tier", tier));
        let tier = preferred.iter().find(has_a_node).or(preferred.first()).copied();
        Self { require, include, exclude, tier }
    }

    pub fn allow(&self, node: &Node) -> bool {
        let fits_any =
            |(key, patterns): &(&str, Vec<&str>)| patterns.iter().any(|it| node.matches(key, it));
        // Of addresses, one is enough even where they are required.
        let fits_all = |filter: &(&str, Vec<&str>)| match filter.0 {
            "_ip" | "_host_ip" | "_publish_ip" => fits_any(filter),
            key => filter.1.iter().all(|pattern| node.matches(key, pattern)),
        };
        self.require.iter().all(fits_all)
            && (self.include.is_empty() || self.include.iter().any(fits_any))
            && !self.exclude.iter().any(fits_any)
            && self.tier.is_none_or(|tier| node.matches("_tier", tier))
    }

    /// The nodes' own attributes that it asks for.
    pub fn attributes(&self) -> impl Iterator<Item = &'a str> {
        let keys = self.require.iter().chain(&self.include).map(|(key, _)| *key);
        keys.filter(|key| !BUILT_IN.contains(key))
    }
}

/// The setting of an index that binds it in a way that a plan cannot follow.
pub(super) fn unexpressed(settings: &Settings) -> Option<String> {
    let is_known = |(key, values): &(&str, Vec<&str>)| match key.split_once('.') {
        Some(("require" | "include" | "exclude", key)) => {
            !key.starts_with('_') || BUILT_IN.contains(&key)
        }
        Some(("initial_recovery" | "disk", _)) => true,
        _ => *key == "total_shards_per_node" || matches!(values[..], ["all" | "-1"]),
    };
    let prefix = "index.routing.allocation.";
    let unknown = settings.under(prefix).into_iter().find(|setting| !is_known(setting));
    let is_a_cache = settings.text("index.store.type") == Some("remote_snapshot")
        || settings.text("index.store.snapshot.partial") == Some("true");
    let unknown = unknown.map(|(key, _)| format!("{prefix}{key}"));
    unknown.or_else(|| is_a_cache.then(|| "index.store.type".into()))
}
