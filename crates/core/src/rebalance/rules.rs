//! What a real system, such as OpenSearch or Kafka, asks of moves beyond the model.

use std::collections::HashMap;

/// The default asks nothing more. The lists are by machine, or empty.
#[doc(hidden)]
#[derive(Clone, Default)]
pub struct Rules {
    /// No replica goes to a machine that another has left.
    pub bars_former_machines: bool,
    /// What leaves a machine frees no room there.
    pub moves_start_together: bool,
    /// So many zones count for the limit on replicas, even if fewer have an active machine.
    pub zones: usize,
    /// No arrival takes a machine's size above this.
    pub max_loads: Vec<f64>,
    /// What a machine fails together with, such as its host. No replica enters a domain that
    /// another is in or was in. Those that share one already may stay.
    pub domains: Vec<Vec<u32>>,
    /// A machine takes a job of such a group only while it has had and taken fewer than this.
    pub group_limits: HashMap<String, u32>,
}
