//! API keys and their tenants. No message ever holds a key, or what may be one.

use std::collections::HashSet;
use std::path::Path;

use makespan_core::model::{Invalid, Tenant, invalid};
use subtle::ConstantTimeEq;

use crate::shares::Tenants;

pub(crate) struct Keys(Vec<(Tenant, Box<[u8]>)>);

impl Keys {
    pub fn load(entries: &[String], file: Option<&Path>) -> Result<Self, Invalid> {
        let mut keys = Self(Vec::new());
        for (number, entry) in (1..).zip(entries) {
            let place = |error| invalid!("api_keys (MAKESPAN_API_KEYS): entry {number}: {error}");
            keys.add(entry).map_err(place)?;
        }
        if let Some(path) = file {
            let problem = |cause: String| invalid!("api_keys_file: {}: {cause}", path.display());
            let text = std::fs::read_to_string(path).map_err(|error| problem(error.to_string()))?;
            let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
            for (number, line) in
                lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
            {
                keys.add(line).map_err(|error| problem(format!("line {number}: {error}")))?;
            }
            // An empty file must not turn a closed server into an open one.
            if keys.is_empty() {
                return Err(problem("it holds no key".into()));
            }
        }
        Ok(keys)
    }

    fn add(&mut self, entry: &str) -> Result<(), &'static str> {
        let (name, key) = entry.split_once(':').ok_or("expected name:key")?;
        let tenant =
            name.trim().parse().map_err(|_| "expected a name of 1 to 128 of A-Za-z0-9._-")?;
        let key = key.trim().as_bytes();
        if key.is_empty() || !key.iter().all(|&byte| byte.is_ascii_graphic() && byte != b',') {
            return Err("expected a key of visible ASCII characters other than the comma");
        }
        if self.tenant_of(key).is_some_and(|owner| *owner != tenant) {
            return Err("another tenant has the same key");
        }
        self.0.push((tenant, key.into()));
        Ok(())
    }

    pub fn tenants(&self) -> Tenants {
        let named: HashSet<Tenant> = self.0.iter().map(|(tenant, _)| tenant.clone()).collect();
        Tenants(if named.is_empty() { vec![Tenant::default()] } else { Vec::from_iter(named) })
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Compares with every key, in a time that does not depend on how much of one matches.
    pub fn tenant_of(&self, offered: &[u8]) -> Option<&Tenant> {
        self.0.iter().fold(None, |found, (tenant, key)| {
            bool::from(key.ct_eq(offered)).then_some(tenant).or(found)
        })
    }
}
