use serde::{Deserialize, Serialize};

use super::{Invalid, JobId, Priority, Size};

/// A job for a queue.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "schema", schema(as = NewQueueJob))]
pub struct NewJob {
    /// Up to 16,384 bytes without NUL, unique in the queue.
    #[cfg_attr(feature = "schema", schema(value_type = String, min_length = 1, max_length = 16_384))]
    pub id: JobId,
    /// An estimate, in any unit.
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>, minimum = 0, maximum = 1e15))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<Size>,
    /// A group's jobs share a set-up, and stay together unless that would end the run later.
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>, min_length = 1, max_length = 16_384))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<JobId>,
    /// 0 by default, and the same for a whole group. Higher ones are given out first.
    #[cfg_attr(feature = "schema", schema(value_type = Option<i32>, minimum = -100, maximum = 100))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub priority: Option<Priority>,
    /// It belongs right after the job before it in its group, as the tests of a class do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub follows: Option<bool>,
}

impl NewJob {
    pub fn new(id: JobId) -> Self {
        Self { id, size: None, group: None, priority: None, follows: None }
    }

    pub fn group(&self) -> Option<&str> {
        self.group.as_ref().map(JobId::as_str)
    }

    pub fn priority(&self) -> i8 {
        self.priority.unwrap_or_default().0
    }
}

impl std::str::FromStr for NewJob {
    type Err = Invalid;

    fn from_str(id: &str) -> Result<Self, Invalid> {
        id.parse().map(Self::new)
    }
}
