//! Jobs as they are sent, and as they are answered.

use std::cmp::Reverse;
use std::hash::{BuildHasher, RandomState};

use serde::{Deserialize, Deserializer, Serialize, de};

use super::{JobId, Random, Rule, Size, check_id_for_session, named_enum};

/// A size, and perhaps an id.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Job {
    pub size: Size,
    #[serde(default, deserialize_with = "session_id")]
    pub id: Option<JobId>,
}

pub fn session_id<'de, D: Deserializer<'de>>(input: D) -> Result<Option<JobId>, D::Error> {
    let checked = |text: String| check_id_for_session(&text).and_then(|()| text.try_into());
    Option::deserialize(input)?.map(checked).transpose().map_err(de::Error::custom)
}

impl Job {
    pub fn id(&self) -> Option<&str> {
        self.id.as_ref().map(JobId::as_str)
    }

    pub fn sizes(jobs: &[Self]) -> Vec<Size> {
        jobs.iter().map(|job| job.size).collect()
    }
}

/// The first id that occurs twice, after its two positions.
pub fn first_repeat<'a>(
    ids: impl Iterator<Item = Option<&'a str>>,
) -> Option<(usize, usize, &'a str)> {
    // A million hashes are sorted sooner than they are put into a table.
    let ids = Vec::from_iter(ids);
    let hasher = RandomState::new();
    let hashed = ids.iter().enumerate().filter_map(|(at, id)| Some((hasher.hash_one((*id)?), at)));
    let mut hashed = Vec::from_iter(hashed);
    hashed.sort_unstable();
    let repeat_in = |alike: &[(u64, usize)]| {
        let mut pairs = (1..alike.len()).flat_map(|later| (0..later).map(move |it| (later, it)));
        let (later, earlier) = pairs.find(|&(a, b)| ids[alike[a].1] == ids[alike[b].1])?;
        Some((alike[later].1, alike[earlier].1))
    };
    let (again, first) = hashed.chunk_by(|a, b| a.0 == b.0).filter_map(repeat_in).min()?;
    Some((first, again, ids[again]?))
}

/// Where a job runs, for good.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Assignment<'a> {
    /// The job's position in the order of placing, from 0.
    pub index: u32,
    #[cfg_attr(feature = "schema", schema(required))]
    pub id: Option<&'a str>,
    #[cfg_attr(feature = "schema", schema(value_type = f64))]
    pub size: Size,
    /// Counts from 0.
    pub machine: u32,
    /// That machine's load with this job.
    pub load: f64,
    pub rule: Rule,
}

named_enum! {
    /// The order in which the jobs of a batch are placed.
    #[derive(Default)]
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    #[non_exhaustive]
    pub enum Order {
        /// As they are listed.
        #[default]
        Given = "given",
        /// Equal ones as they are listed.
        LargestFirst = "largest-first",
        /// By the seed.
        Shuffled = "shuffled",
    }
}

impl Order {
    /// The positions of `jobs`, in the order of placing.
    #[doc(hidden)]
    pub fn arrange(self, jobs: &[Job], seed: u64) -> Vec<u32> {
        self.arrange_by(jobs.len(), |at| jobs[at].size, seed)
    }

    pub(crate) fn arrange_by(
        self,
        count: usize,
        size: impl Fn(usize) -> Size,
        seed: u64,
    ) -> Vec<u32> {
        let mut positions: Vec<u32> = (0..count as u32).collect();
        match self {
            Self::Given => {}
            Self::LargestFirst => {
                positions.sort_by_key(|&at| Reverse(size(at as usize).get().to_bits()));
            }
            Self::Shuffled => Random::new(seed, 0).shuffle(&mut positions),
        }
        positions
    }
}
