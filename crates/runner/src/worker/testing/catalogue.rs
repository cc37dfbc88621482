//! The tests that a runner has listed, as a queue's jobs.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use anyhow::{Context, bail, ensure};
use makespan_core::model::{JobId, NewJob, quoted};
use makespan_queue::MAX_QUEUE_JOBS;

use super::protocol::{ListedTest, Listing, VERSION};

/// Longer ids are cut and given a hash, which keeps leases and histories small.
const MAX_ID_BYTES: usize = 1024;

pub(crate) struct Test {
    pub id: String,
    /// For people, where the id says little.
    pub name: Option<String>,
    /// Its file, class and name in a JUnit report.
    pub file: Option<String>,
    pub class: Option<String>,
    pub case: Option<String>,
}

pub(crate) struct Catalogue {
    /// The interpreter, with its major and minor version.
    pub runtime: String,
    /// What the command itself asks for.
    pub max_failures: Option<u32>,
    pub failure_status: u8,
    pub jobs: Vec<NewJob>,
    /// For each job, in the order of the list.
    tests: Vec<Vec<Test>>,
    positions: HashMap<JobId, usize>,
    group_sizes: HashMap<JobId, u32>,
}

impl Catalogue {
    /// With `by_group`, each group is one job.
    pub(super) fn new(listing: Listing, by_group: bool) -> anyhow::Result<Self> {
        let Listing {
            protocol,
            runtime,
            max_failures,
            may_be_empty,
            failure_status,
            mut tests,
            ..
        } = listing;
        let failure_status = failure_status.unwrap_or(1).max(1);
        ensure!(
            protocol == VERSION,
            "the adapter speaks version {protocol} of the protocol, not {VERSION}"
        );
        ensure!(may_be_empty || !tests.is_empty(), "the command collected no tests");
        ensure!(
            tests.len() <= MAX_QUEUE_JOBS,
            "the command collected more than {MAX_QUEUE_JOBS} tests"
        );
        if let Some((_, _, id)) =
            makespan_core::model::first_repeat(tests.iter().map(|test| Some(test.id.as_str())))
        {
            bail!("the adapter lists the test {} twice", quoted(id));
        }
        if by_group {
            bundle_groups(&mut tests);
        }
        let (jobs, positions, group_sizes) = Default::default();
        let mut catalogue = Self {
            runtime,
            max_failures,
            failure_status,
            jobs,
            tests: Vec::new(),
            positions,
            group_sizes,
        };
        tests.into_iter().try_for_each(|test| catalogue.add(test))?;
        Ok(catalogue)
    }

    fn add(&mut self, test: ListedTest) -> anyhow::Result<()> {
        let ListedTest { id, name, group, priority, bundle, follows, file, class, case } = test;
        let job = job_id(bundle.as_ref().unwrap_or(&id))?;
        let position = *self.positions.entry(job.clone()).or_insert(self.jobs.len());
        if position == self.jobs.len() {
            // A bundle may span groups.
            let group = group.filter(|_| bundle.is_none()).as_deref().map(job_id).transpose()?;
            if let Some(group) = &group {
                *self.group_sizes.entry(group.clone()).or_default() += 1;
            }
            self.jobs.push(NewJob { group, follows: follows.then_some(true), ..NewJob::new(job) });
            self.tests.push(Vec::new());
        }
        // A bundle waits for the last of its tests.
        let job = &mut self.jobs[position];
        let priority = priority.unwrap_or_default();
        if self.tests[position].is_empty() || priority.0 < job.priority() {
            job.priority = Some(priority).filter(|priority| priority.0 != 0);
        }
        self.tests[position].push(Test { id, name, file, class, case });
        Ok(())
    }

    /// Empty for a job that this suite does not have.
    pub fn tests_of(&self, job: &str) -> &[Test] {
        let position = job.parse().ok().and_then(|job: JobId| self.positions.get(&job));
        position.map_or(&[], |&position| &self.tests[position])
    }

    /// How many jobs share the set-up of this group.
    pub(super) fn size_of(&self, group: Option<&str>) -> u32 {
        group.and_then(|group| self.group_sizes.get(&group.parse().ok()?)).copied().unwrap_or(1)
    }

    /// Fails unless `other` has the same tests under the same ids, in any order.
    pub(super) fn check_same(&self, other: &Listing) -> anyhow::Result<()> {
        let ours =
            HashSet::<_>::from_iter(self.tests.iter().flatten().map(|it| (&it.id, &it.name)));
        let theirs = HashSet::<_>::from_iter(other.tests.iter().map(|it| (&it.id, &it.name)));
        let Some((id, name)) = ours.symmetric_difference(&theirs).min() else { return Ok(()) };
        let id = name.as_ref().map_or_else(|| id.to_string(), |name| format!("{id} {name}"));
        bail!(
            "two processes of the command collected different tests: only one has {}; \
             an id or a description must not depend on chance, the time or the order of a set",
            quoted(&id)
        )
    }
}

/// Groups that share a bundle become one too.
fn bundle_groups(tests: &mut [ListedTest]) {
    let mut joined: HashMap<String, String> = HashMap::new();
    let resolved = |joined: &HashMap<String, String>, name: &String| {
        std::iter::successors(Some(name), |name| joined.get(*name)).last().unwrap_or(name).clone()
    };
    for (group, bundle) in
        tests.iter().filter_map(|test| test.group.as_ref().zip(test.bundle.as_ref()))
    {
        let mut names = [resolved(&joined, group), resolved(&joined, bundle)];
        names.sort();
        if let [kept, dropped] = names.clone()
            && kept != dropped
        {
            joined.insert(dropped, kept);
        }
    }
    for test in tests {
        test.bundle =
            test.group.as_ref().or(test.bundle.as_ref()).map(|name| resolved(&joined, name));
    }
}

fn job_id(text: &str) -> anyhow::Result<JobId> {
    let mut id = text[..text.floor_char_boundary(MAX_ID_BYTES)].to_owned();
    if id.len() < text.len() {
        write!(
            id,
            "#{}",
            uuid::Uuid::new_v5(&uuid::Uuid::NAMESPACE_OID, text.as_bytes()).simple()
        )?;
    }
    id.parse().context("the adapter lists a bad id")
}
