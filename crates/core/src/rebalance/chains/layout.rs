//! Where the jobs are during the search. Every change can be taken back.

use super::rooms::Rooms;
use crate::rebalance::instance::{Cost, Instance, NOWHERE};
use crate::rebalance::measure::Units;

#[derive(Clone, Default)]
pub(super) struct Contents {
    pub load: Units,
    pub count: usize,
    /// Those of its jobs that can move.
    pub jobs: Vec<usize>,
    /// Those that were on it before the moves, and can move.
    pub residents: Vec<usize>,
    /// The residents that are not on it.
    pub departed: Cost,
    /// The jobs that have come from elsewhere.
    pub arrived: Cost,
}

pub(super) struct Layout<'a> {
    pub instance: &'a Instance,
    /// A job that is `NOWHERE` counts as moved.
    places: Vec<usize>,
    /// Where each job is in its machine's list.
    positions: Vec<usize>,
    machines: Vec<Contents>,
    limits: Vec<Units>,
    cost: Cost,
    rooms: Rooms,
    /// Jobs that have changed their place, each with the one that it had.
    journal: Vec<(usize, usize)>,
}

impl<'a> Layout<'a> {
    /// With every job at home.
    pub fn new(instance: &'a Instance, limits: &[Units]) -> Self {
        let mut machines = vec![Contents::default(); instance.machines.len()];
        let mut positions = vec![0; instance.jobs.len()];
        for (at, job) in instance.jobs.iter().enumerate().filter(|(_, job)| job.home != NOWHERE) {
            let home = &mut machines[job.home];
            home.load += job.size;
            home.count += 1;
            if !job.is_fixed {
                positions[at] = home.jobs.len();
                home.jobs.push(at);
            }
        }
        machines.iter_mut().for_each(|machine| machine.residents.clone_from(&machine.jobs));
        let mut layout = Self {
            instance,
            places: instance.homes(),
            positions,
            machines,
            limits: limits.to_vec(),
            cost: Cost::default(),
            rooms: Rooms::new(instance),
            journal: Vec::new(),
        };
        limits.iter().enumerate().for_each(|(machine, &limit)| layout.set_limit(machine, limit));
        layout
    }

    pub fn places(&self) -> &[usize] {
        &self.places
    }

    pub fn machine(&self, machine: usize) -> &Contents {
        &self.machines[machine]
    }

    pub fn cost(&self) -> Cost {
        self.cost
    }

    pub fn limits(&self) -> &[Units] {
        &self.limits
    }

    pub fn set_limit(&mut self, machine: usize, limit: Units) {
        self.limits[machine] = limit;
        self.rooms.note_change(machine);
    }

    /// How much it has to give up.
    pub fn excess(&self, machine: usize) -> Units {
        self.machines[machine].load - self.limits[machine]
    }

    /// How much it can take from others.
    pub fn room(&self, machine: usize) -> Units {
        let limit = self.limits[machine].min(self.instance.machines[machine].max_load);
        limit - self.machines[machine].load
    }

    /// How much it has to give up to take this job. At its limit on jobs, that is at least 1.
    pub fn need(&self, machine: usize, job: usize) -> Units {
        let contents = &self.machines[machine];
        let job = &self.instance.jobs[job];
        if job.home == machine && contents.arrived.moves == 0 {
            return self.excess(machine) + job.size;
        }
        let is_full = contents.count >= self.instance.machines[machine].max_jobs;
        (job.size - self.room(machine)).max(if is_full { 1 } else { Units::MIN })
    }

    /// Whether it is within `max_jobs` and `max_fill`, or has taken no job.
    pub fn keeps_hard_limits(&self, machine: usize) -> bool {
        let (contents, limits) = (&self.machines[machine], &self.instance.machines[machine]);
        contents.arrived.moves == 0
            || contents.count <= limits.max_jobs && contents.load <= limits.max_load
    }

    /// Whether a job has to leave it before all of its new ones can come.
    pub fn is_tight(&self, machine: usize) -> bool {
        let (contents, limits) = (&self.machines[machine], &self.instance.machines[machine]);
        contents.arrived.moves > 0
            && (contents.count + contents.departed.moves > limits.max_jobs
                || contents.load + contents.departed.moved > limits.max_load)
    }

    /// [`Self::rooms`] is true from this call until the next change.
    pub fn update_rooms(&mut self) {
        while let Some(at) = self.rooms.next_stale() {
            let machine = &self.instance.machines[at];
            let is_open = machine.is_active() && self.machines[at].count < machine.max_jobs;
            self.rooms.list(at, machine.zone, is_open.then_some(self.room(at)));
        }
    }

    pub fn rooms(&self) -> &Rooms {
        &self.rooms
    }

    pub fn put(&mut self, job: usize, machine: usize) {
        self.journal.push((job, self.places[job]));
        self.relocate(job, machine);
    }

    pub fn put_all(&mut self, places: &[usize]) {
        for (job, &machine) in places.iter().enumerate() {
            if self.places[job] != machine {
                self.put(job, machine);
            }
        }
    }

    /// A point to go back to.
    pub fn mark(&self) -> usize {
        self.journal.len()
    }

    /// The jobs that were put since the `mark`, each with the place that it had.
    pub fn changes_since(&self, mark: usize) -> &[(usize, usize)] {
        &self.journal[mark..]
    }

    pub fn undo_to(&mut self, mark: usize) {
        while self.journal.len() > mark {
            let (job, before) = self.journal.pop().expect("it is not empty");
            self.relocate(job, before);
        }
    }

    /// Nothing so far can be taken back, and the next mark is 0.
    pub fn commit(&mut self) {
        self.journal.clear();
    }

    fn relocate(&mut self, job: usize, to: usize) {
        let from = std::mem::replace(&mut self.places[job], to);
        let (size, home) = (self.instance.jobs[job].size, self.instance.jobs[job].home);
        let add =
            |cost: &mut Cost| *cost = Cost { moved: cost.moved + size, moves: cost.moves + 1 };
        let take =
            |cost: &mut Cost| *cost = Cost { moved: cost.moved - size, moves: cost.moves - 1 };
        if let Some(left) = self.machines.get_mut(from) {
            left.load -= size;
            left.count -= 1;
            left.jobs.swap_remove(self.positions[job]);
            if let Some(&swapped) = left.jobs.get(self.positions[job]) {
                self.positions[swapped] = self.positions[job];
            }
            if from == home {
                add(&mut left.departed);
                add(&mut self.cost);
            } else {
                take(&mut left.arrived);
            }
            self.rooms.note_change(from);
        }
        if let Some(reached) = self.machines.get_mut(to) {
            reached.load += size;
            reached.count += 1;
            self.positions[job] = reached.jobs.len();
            reached.jobs.push(job);
            if to == home {
                take(&mut reached.departed);
                take(&mut self.cost);
            } else {
                add(&mut reached.arrived);
            }
            self.rooms.note_change(to);
        }
    }
}
