//! The budgets that fit a limit on the process's memory.

use toml::Value;

use super::sources::{BUILT_IN, Sources};

/// What the budgets do not count however little they hold: the program, its threads, the store.
const FIXED_MIB: i64 = 32;

impl Sources {
    /// Lowers the budgets that nobody has set, so that the process stays within `limit_bytes`. They
    /// get 3/4 of what there is, since loading and the allocator take memory beside them.
    pub fn fit_into(&mut self, limit_bytes: u64) {
        let spare_mib = (limit_bytes >> 20).cast_signed() - FIXED_MIB;
        self.lower("limits.session_memory_mib", spare_mib * 5 / 16);
        self.lower("limits.work_memory_mib", (spare_mib * 6 / 16).max(16));
        self.lower("limits.connections", (spare_mib * 4).max(64));
        self.lower("limits.queued_writes", (spare_mib * 8).max(128));
        self.lower("limits.buffers_mib", (spare_mib / 14).max(1));
        // A body must fit the buffers, whichever of the two was set.
        self.lower("limits.body_mib", self.integer("limits.buffers_mib"));
        let body_mib = self.integer("limits.body_mib");
        if let Some((Value::Integer(buffers_mib), origin)) = self.0.get_mut("limits.buffers_mib")
            && origin == BUILT_IN
        {
            *buffers_mib = body_mib.max(*buffers_mib);
        }
    }

    fn integer(&self, name: &str) -> i64 {
        self.0.get(name).and_then(|(value, _)| value.as_integer()).unwrap_or(0)
    }

    fn lower(&mut self, name: &str, most: i64) {
        if let Some((Value::Integer(value), origin)) = self.0.get_mut(name)
            && origin == BUILT_IN
        {
            *value = most.max(1).min(*value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sessions, work, buffers and the largest body, in MiB.
    fn budgets(limit_mib: u64, settings: &str) -> [u64; 4] {
        let mut sources = Sources::built_in();
        sources.add_toml(settings, "test").unwrap();
        sources.fit_into(limit_mib << 20);
        let limits = sources.finish().unwrap().settings.limits;
        [
            limits.session_memory_mib.0,
            limits.work_memory_mib.0,
            limits.buffers_mib.0,
            limits.body_mib.0,
        ]
    }

    #[test]
    fn a_memory_limit_lowers_only_the_budgets_that_are_not_set() {
        assert_eq!(budgets(256, ""), [70, 84, 16, 16]);
        assert_eq!(budgets(128, ""), [30, 36, 6, 6]);
        assert_eq!(budgets(8, ""), [1, 16, 1, 1]);
        assert_eq!(budgets(65_536, ""), [1024, 2048, 256, 16]);
        assert_eq!(
            budgets(256, "limits.session_memory_mib = 1024\nlimits.body_mib = 40"),
            [1024, 84, 40, 40]
        );
    }
}
