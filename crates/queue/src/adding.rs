//! Adding jobs to a queue, and comparing a list with the jobs that it has.

use std::collections::{HashMap, HashSet};

use makespan_core::dispatch::{Clues, Recent};
use makespan_core::model::{GroupIndex, JobIndex, NewJob, Size, invalid, quoted};

use super::event::{Event, Micros};
use super::{MAX_QUEUE_JOBS, QueueError, QueueState, Result};

/// A job that the queue can take, with what its history says.
pub struct Newcomer<'a> {
    pub job: &'a NewJob,
    past: Recent,
}

impl QueueState {
    /// Those of `jobs` that it does not have, if it can take them.
    pub fn new_among<'a>(
        &mut self,
        jobs: &'a [NewJob],
        past: &[Recent],
    ) -> Result<Vec<Newcomer<'a>>> {
        self.check_priorities(jobs)?;
        self.update_id_index();
        let mut new = Vec::new();
        for (at, job) in jobs.iter().enumerate() {
            match self.id_index().find(&self.tables().ids, job.id.as_str()) {
                None => new.push(Newcomer { job, past: past.get(at).copied().unwrap_or_default() }),
                Some(known) => {
                    if let Some(difference) = self.difference_from(known, job) {
                        return Err(QueueError::IdConflict(format!("jobs[{at}]: {difference}")));
                    }
                }
            }
        }
        let count = new.len();
        let room = MAX_QUEUE_JOBS - self.tables().jobs.len() as usize;
        if count > room {
            return Err(QueueError::TooMany(format!(
                "jobs: {count} are new, and the queue has room for {room} more"
            )));
        }
        Ok(new)
    }

    fn check_priorities(&self, jobs: &[NewJob]) -> Result<()> {
        let mut of_new_groups = HashMap::new();
        for (at, job) in jobs.iter().enumerate() {
            let (Some(name), given) = (job.group(), job.priority()) else { continue };
            let expected = match self.group_index().find(&self.tables().group_names, name) {
                Some(group) => self.tables().priorities[group],
                None => *of_new_groups.entry(name).or_insert(given),
            };
            if given != expected {
                let name = quoted(name);
                return Err(invalid!("jobs[{at}].priority: expected {expected}, as for the rest of the group {name}, got {given}").into());
            }
        }
        Ok(())
    }

    pub fn add(&mut self, new: &[Newcomer], now: Micros) {
        if new.is_empty() {
            return;
        }
        let clues = Vec::from_iter(new.iter().map(|&Newcomer { job, past }| Clues {
            id: job.id.as_str(),
            size: job.size.map(Size::get),
            past,
        }));
        let estimates = self.calibration().estimate(&clues);
        for ((Newcomer { job, .. }, Clues { id, size, .. }), estimate) in
            new.iter().zip(clues).zip(estimates)
        {
            let group = self.group_for(job);
            self.record(Event::Job { id, size, estimate, group });
            if job.follows == Some(true) {
                self.record(Event::Follows);
            }
        }
        self.record(Event::Added { at: Some(now) });
    }

    fn group_for(&mut self, job: &NewJob) -> Option<GroupIndex> {
        if job.group.is_none() && job.priority() == 0 {
            return None;
        }
        let name = job.group().unwrap_or_default();
        if let Some(known) = self.group_index().find(&self.tables().group_names, name) {
            return Some(known);
        }
        let group = self.tables().priorities.end();
        self.record(Event::Group { name, priority: job.priority() });
        Some(group)
    }

    /// How `jobs` differ from the queue's first `count`, if they do.
    pub fn first_difference(&mut self, jobs: &[NewJob], count: u32) -> Option<String> {
        self.update_id_index();
        for job in jobs {
            let known = self.id_index().find(&self.tables().ids, job.id.as_str());
            let difference = match known.filter(|known| known.0 < count) {
                Some(known) => self.difference_from(known, job),
                None => Some(format!("it was created without the job {}", quoted(job.id.as_str()))),
            };
            if difference.is_some() {
                return difference;
            }
        }
        if jobs.len() == count as usize {
            return None;
        }
        let asked = HashSet::<&str>::from_iter(jobs.iter().map(|job| job.id.as_str()));
        let extra =
            (0..count).map(|at| &self.tables().ids[JobIndex(at)]).find(|id| !asked.contains(id))?;
        Some(format!("it also has the job {}", quoted(extra)))
    }

    fn difference_from(&self, known: JobIndex, asked: &NewJob) -> Option<String> {
        let group = self.tables().group_name_of(known);
        let priority = self.tables().priority_of(known);
        let id = || quoted(asked.id.as_str());
        if group != asked.group() {
            let [has, asked] =
                [group, asked.group()].map(|name| name.map_or("none".into(), quoted));
            return Some(format!("the group of the job {} is {has}, not {asked}", id()));
        }
        let asked = asked.priority();
        (priority != asked)
            .then(|| format!("the priority of the job {} is {priority}, not {asked}", id()))
    }

    pub fn close(&mut self) {
        if self.is_open() {
            self.record(Event::Closed);
        }
    }
}
