//! Random histories against the rule as it is written: a scan of all machines, with loads in integers.

mod caches;
mod failing;
mod resources;

use std::cmp::Reverse;
use std::collections::HashMap;
use std::time::Duration;

use super::rule::Needs;
use super::*;
use crate::model::{Random, Size};

/// Sizes are multiples of this, so that the model's sums are exact.
const UNIT: f64 = 0.125;

#[derive(Clone, Default)]
struct Model {
    machines: Vec<Machine>,
    /// Each with its machine, the oldest first.
    jobs: Vec<Job>,
    max_fill: Option<f64>,
    /// For each machine, how many jobs had been placed when it last got one.
    last_placed: HashMap<String, u32>,
    placed: u32,
}

impl Model {
    fn on<'a>(&'a self, machine: &'a Machine) -> impl Iterator<Item = &'a Job> {
        self.jobs.iter().filter(|job| job.machine.as_ref() == Some(&machine.id))
    }

    fn load(&self, machine: &Machine) -> f64 {
        self.on(machine).fold(0.0, |load, job| load + job.size.get())
    }

    fn choose(&self, job: &Job) -> Option<String> {
        let replicas = |machine| {
            self.on(machine)
                .filter(|it| job.replica_of.is_some() && it.replica_of == job.replica_of)
                .count()
        };
        let fill = |machine: &Machine| (self.load(machine) + job.size.get()) / machine.capacity;
        let allowed = self.machines.iter().filter(|&machine| {
            machine.state == MachineState::Active
                && !job.exclude.contains(&machine.id)
                && replicas(machine) == 0
                && machine.max_jobs.is_none_or(|most| self.on(machine).count() < most as usize)
                && self.max_fill.is_none_or(|most| fill(machine) <= most)
        });
        let best = allowed.min_by_key(|&machine| {
            let in_zone = self.machines.iter().filter(|other| other.zone == machine.zone);
            (
                in_zone.map(replicas).sum::<usize>(),
                fill(machine).to_bits(),
                self.on(machine).count(),
                self.last_placed.get(&machine.id),
            )
        });
        best.map(|machine| machine.id.clone())
    }

    fn apply(&mut self, changes: &Changes) -> Option<()> {
        for machine in &changes.machines {
            match self.machines.iter_mut().find(|known| known.id == machine.id) {
                Some(known) => *known = machine.clone(),
                None => self.machines.push(machine.clone()),
            }
        }
        self.jobs.retain(|job| !changes.finish.contains(job.id.as_ref().unwrap()));
        for resize in &changes.resize {
            self.jobs.iter_mut().find(|job| job.id.as_ref() == Some(&resize.id))?.size =
                resize.size;
        }
        for job in &changes.jobs {
            let machine = self.choose(job)?;
            self.placed += 1;
            self.last_placed.insert(machine.clone(), self.placed);
            let machine = Some(machine);
            self.jobs.push(Job { machine, exclude: Vec::new(), ..job.clone() });
        }
        Some(())
    }

    fn remove(&mut self, id: &str, orphans: Option<Orphans>) -> Option<()> {
        let at = self.machines.iter().position(|machine| machine.id == id)?;
        let mut jobs = Vec::from_iter(self.on(&self.machines[at]).cloned());
        jobs.sort_by_key(|job| Reverse(job.size.get().to_bits()));
        for job in jobs {
            let position = self.jobs.iter().position(|other| other.id == job.id)?;
            self.jobs.remove(position);
            let machine = self.choose(&Job { exclude: vec![id.into()], ..job.clone() });
            if orphans? == Orphans::Place && machine.is_some() {
                self.jobs.insert(position, Job { machine, ..job });
            }
        }
        self.last_placed.remove(id);
        self.machines.remove(at);
        Some(())
    }

    /// Whether it succeeded; otherwise nothing has changed.
    fn attempt(&mut self, change: impl FnOnce(&mut Self) -> Option<()>) -> bool {
        let before = self.clone();
        let has_succeeded = change(self).is_some();
        if !has_succeeded {
            *self = before;
        }
        has_succeeded
    }

    fn assert_equals(&self, cluster: &Cluster) {
        let loads = cluster.loads();
        let of_machine = |it: &Machine| {
            MachineLoad::of(
                it,
                (self.load(it), Resources::default()),
                self.on(it).count() as u32,
                &Health::default(),
            )
        };
        assert_eq!(loads.machines, Vec::from_iter(self.machines.iter().map(of_machine)));
        assert_eq!(cluster.makespan(), loads.makespan);
        let places = cluster.jobs().into_iter().map(|job| (Some(job.id), Some(job.machine)));
        assert!(places.eq(self.jobs.iter().map(|job| (job.id.clone(), job.machine.clone()))));
    }
}

struct Dice {
    random: Random,
    machines: u64,
    zones: u64,
    capacities: u64,
}

impl Dice {
    fn one_in(&mut self, count: u64) -> bool {
        self.random.below(count) == 0
    }

    fn machine_id(&mut self) -> String {
        format!("m{}", self.random.below(self.machines))
    }

    fn size(&mut self) -> Size {
        let most = [1, 4, 1000][self.random.index(3)];
        Size::new(self.random.below(most) as f64 * UNIT).unwrap()
    }

    fn machine(&mut self) -> Machine {
        let states = MachineState::ALL;
        Machine {
            id: self.machine_id(),
            capacity: 0.5 * (1 + self.random.below(self.capacities)) as f64,
            zone: self.random.below(self.zones).checked_sub(1).map(|zone| format!("z{zone}")),
            state: states[if self.one_in(4) { self.random.index(states.len()) } else { 0 }],
            max_jobs: self.one_in(5).then(|| self.random.below(4) as u32),
            ..Machine::new("", 1.0)
        }
    }

    fn changes(&mut self, step: u32, model: &Model) -> Changes {
        let mut changes = Changes::default();
        let present = |dice: &mut Self| {
            model.jobs.get(dice.random.index(100)).map(|job| job.id.clone().unwrap())
        };
        changes.machines.extend((step < 40 || self.one_in(6)).then(|| self.machine()));
        changes.finish.extend([present(self), present(self)].into_iter().flatten());
        changes.resize.extend(present(self).map(|id| Resize::new(id, self.size())));
        for number in 0..self.random.below(4) {
            let mut job = Job::new(format!("{step}-{number}"), self.size());
            job.replica_of = self.one_in(2).then(|| format!("r{}", self.random.below(12)));
            job.exclude = (0..self.random.below(3)).map(|_| self.machine_id()).collect();
            changes.jobs.push(job);
        }
        changes
    }
}

#[test]
fn every_choice_is_that_of_the_plain_rule_and_a_refusal_changes_nothing() {
    let mut refusals = 0;
    for seed in 0..36 {
        let pick = |values: [u64; 3], every: u64| values[(seed / every % 3) as usize];
        let mut dice = Dice {
            random: Random::new(seed, 0),
            machines: pick([3, 12, 40], 1),
            zones: pick([1, 4, 40], 3),
            capacities: pick([1, 3, 1000], 9),
        };
        let max_fill = (seed % 4 == 0).then_some(150.0);
        let mut cluster = Cluster::new(Options { max_fill, ..Options::default() }).unwrap();
        let mut model = Model { max_fill, ..Model::default() };
        for step in 0..150 {
            let (found, expected) = if dice.one_in(12) {
                let id = dice.machine_id();
                let orphans = Orphans::ALL.get(dice.random.index(3)).copied();
                (cluster.remove(&id, orphans).is_ok(), model.attempt(|it| it.remove(&id, orphans)))
            } else {
                let changes = dice.changes(step, &model);
                (cluster.apply(&changes).is_ok(), model.attempt(|it| it.apply(&changes)))
            };
            assert_eq!(found, expected, "seed {seed}, step {step}");
            refusals += u32::from(!found);
            model.assert_equals(&cluster);
        }
    }
    assert!((300..3000).contains(&refusals), "{refusals}");
}

#[test]
fn the_lower_bound_is_never_above_the_optimum() {
    let mut tight = 0;
    for seed in 0..300 {
        let mut dice = Dice { random: Random::new(seed, 1), machines: 3, zones: 1, capacities: 4 };
        let machines =
            Vec::from_iter((0..3).map(|at| Machine { id: at.to_string(), ..dice.machine() }));
        let homes = Vec::from_iter((0..5).map(|_| dice.random.index(3)));
        let jobs = Vec::from_iter(homes.iter().enumerate().map(|(at, home)| Job {
            machine: Some(home.to_string()),
            pinned: dice.one_in(5),
            ..Job::new(at.to_string(), dice.size())
        }));
        let makespan_of = |code: usize| {
            let mut loads = [0.0; 3];
            for (at, job) in jobs.iter().enumerate() {
                let to = code / 3usize.pow(at as u32) % 3;
                let may_go = !job.pinned && machines[to].state == MachineState::Active;
                loads[if may_go { to } else { homes[at] }] += job.size.get();
            }
            (0..3).map(|at| loads[at] / machines[at].capacity).fold(0.0, f64::max)
        };
        let optimum = (0..243).map(makespan_of).fold(f64::MAX, f64::min);
        let mut cluster = Cluster::default();
        cluster
            .apply(&Changes {
                machines: machines.clone(),
                jobs: jobs.clone(),
                ..Changes::default()
            })
            .unwrap();
        let bound = cluster.report().lower_bound;
        assert!(bound <= optimum * (1.0 + 1e-12), "seed {seed}: {bound} > {optimum}");
        tight += u32::from(bound >= optimum * 0.99);
    }
    assert!(tight > 150, "{tight}");
}

#[test]
fn jobs_expire_by_the_time_that_is_set_and_memory_follows_the_present_jobs() {
    let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
    let mut cluster =
        Cluster::new(Options { ttl_seconds: Some(10.0), ..Options::default() }).unwrap();
    cluster.put(Machine::new("m", 3.0)).unwrap();
    cluster.set_time(at(100));
    for number in 0..20_000 {
        cluster
            .place(&Job::new(number.to_string(), Size::new(0.1 * f64::from(number)).unwrap()))
            .unwrap();
    }
    let peak = cluster.bytes();
    assert_eq!(cluster.set_time(at(109)), 0);
    let renewed =
        cluster.update("7", &JobUpdate { ttl_seconds: Some(5.0), ..JobUpdate::default() });
    assert_eq!(renewed.unwrap().expires_at, Some(at(114)));
    assert_eq!(cluster.set_time(at(110)), 19_999);
    assert_eq!(cluster.machine("m").unwrap().load, 0.1 * 7.0);
    assert_eq!((cluster.set_time(at(114)), cluster.makespan().to_bits()), (1, 0));
    assert!(cluster.bytes() < peak / 1000);
}
