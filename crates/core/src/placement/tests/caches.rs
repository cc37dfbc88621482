//! Jobs with keys, against a list of each machine's prefixes in the order of their use.

use super::*;
use crate::placement::cache::hashes;

#[derive(Clone, Default)]
struct Lru(Vec<Vec<String>>);

impl Lru {
    fn found(&self, keys: &[String]) -> usize {
        (1..=keys.len()).take_while(|&end| self.0.iter().any(|held| *held == keys[..end])).count()
    }

    fn add(&mut self, keys: &[String], room: usize) {
        self.0.retain(|held| !keys.starts_with(held));
        self.0.splice(..0, (1..=keys.len()).map(|end| keys[..end].to_vec()));
        self.0.truncate(room);
    }
}

fn keyed(id: impl ToString, size: f64, keys: impl IntoIterator<Item: ToString>) -> Job {
    let keys = keys.into_iter().map(|key| key.to_string()).collect();
    Job { keys, ..Job::new(id.to_string(), Size::new(size).unwrap()) }
}

fn cluster_of(machines: u32) -> Cluster {
    let mut cluster = Cluster::default();
    (0..machines).for_each(|at| cluster.put(Machine::new(at.to_string(), 1.0)).unwrap());
    cluster
}

impl Dice {
    /// They share prefixes of every length.
    fn keys(&mut self) -> Vec<String> {
        let key = |dice: &mut Self| if dice.one_in(5) { dice.random.below(3) } else { 0 };
        (0..self.random.below(20)).map(|_| key(self).to_string()).collect()
    }
}

#[test]
fn a_machine_holds_what_it_used_last_and_the_tree_chooses_as_a_scan_does() {
    let (mut hits, mut refusals) = (0, 0);
    for seed in 0..18 {
        let mut dice = Dice {
            random: Random::new(seed, 3),
            machines: [4, 30][seed as usize % 2],
            zones: [1, 4, 40][seed as usize % 3],
            capacities: [1, 3, 1000][seed as usize / 6],
        };
        let room = 10 + 4 * seed as usize;
        let max_fill = (seed % 5 == 0).then_some(150.0);
        let mut cluster = Cluster::new(Options { max_fill, ..Options::default() }).unwrap();
        let mut lrus = HashMap::<String, Lru>::new();
        for step in 0..200 {
            let present = cluster.jobs().into_iter().map(|job| Job::new(job.id, Size::default()));
            let model = Model { jobs: present.collect(), ..Model::default() };
            let mut changes = dice.changes(step, &model);
            changes.resize.clear();
            changes.machines.iter_mut().for_each(|it| it.cache_keys = Some(room as u32));
            changes.jobs.iter_mut().for_each(|job| job.keys = dice.keys());
            let starting = model.jobs.iter().filter(|_| dice.one_in(30));
            changes.started = starting.map(|job| Started::new(job.id.clone().unwrap())).collect();
            let before = cluster.loads();
            match cluster.apply(&changes) {
                Ok(placed) => changes.jobs.iter().zip(placed).for_each(|(job, placed)| {
                    lrus.entry(placed.machine).or_default().add(&job.keys, room);
                }),
                Err(_) => {
                    refusals += 1;
                    assert_eq!(cluster.loads(), before);
                }
            }
            cluster.settle();

            let (size, keys, group) = (dice.size(), dice.keys(), format!("r{}", step % 24));
            let hashes = hashes(&keys);
            let holders = cluster.hints.caches.holders(&hashes);
            let expected = cluster.fleet.slots().filter_map(|slot| {
                let found = lrus.get(&cluster.fleet.machine(slot).id)?.found(&keys);
                (found > 0).then_some((slot, found))
            });
            assert_eq!(holders, Vec::from_iter(expected), "seed {seed}, step {step}");
            hits += holders.len();
            let needs = Needs { size, replica_of: Some(&group), keys: &hashes, ..Needs::default() };
            let scanned = cluster.demand(needs).best_of(cluster.fleet.slots());
            assert_eq!(cluster.choose(needs), scanned, "seed {seed}, step {step}");
        }
    }
    assert!(hits > 5000 && refusals > 100, "{hits} {refusals}");
}

#[test]
fn only_the_uncached_part_of_a_job_is_pending_and_only_until_it_starts() {
    let mut cluster = cluster_of(1);
    let pending = |cluster: &Cluster| cluster.machine("0").unwrap().cache.unwrap().pending;
    assert_eq!(cluster.place(&keyed("first", 30.0, ["a", "b", "c"])).unwrap().cached, Some(0.0));
    assert_eq!(
        cluster.place(&keyed("next", 40.0, ["a", "b", "x", "c"])).unwrap().cached,
        Some(20.0)
    );
    assert_eq!(pending(&cluster), 50.0);
    assert!(cluster.start("first") && cluster.start("first") && !cluster.start("gone"));
    assert_eq!(pending(&cluster), 20.0);
    cluster.finish("next");
    assert_eq!((pending(&cluster), cluster.makespan()), (0.0, 30.0));
}

#[test]
fn a_key_keeps_to_its_machine_until_that_is_far_busier_than_another() {
    for size in [0.0, 1.0] {
        let mut cluster = cluster_of(3);
        let mut machines = Vec::new();
        for id in 0..100 {
            machines.push(cluster.place(&keyed(id, size, ["user"])).unwrap().machine);
            cluster.start(&id.to_string());
        }
        let stayed = machines.iter().take_while(|&machine| machine == "0").count();
        assert_eq!(stayed, if size == 0.0 { 100 } else { 23 });
    }
}

/// What it ends up holding of 2,000 keys, for a cache of `real` ones. Each job has ten keys, and starts after so
/// many other jobs as `ticks` says of whether it was cached.
fn keys_held(real: usize, is_told: bool, ticks: impl Fn(bool, &mut Random) -> u64) -> u64 {
    let (mut cluster, mut random, mut last_used) = (cluster_of(1), Random::new(0, 4), Vec::new());
    for id in 0..1500 {
        let user = random.below(200);
        let is_cached = last_used.iter().take(real / 10).any(|&other| other == user);
        last_used.retain(|&other| other != user);
        last_used.insert(0, user);
        cluster.place(&keyed(id, 10.0, [user; 10])).unwrap();
        for _ in 0..ticks(is_cached, &mut random) {
            cluster.place(&Job::new("other", Size::default())).unwrap();
            cluster.finish("other");
        }
        let cached = is_told.then(|| Size::new(if is_cached { 10.0 } else { 0.0 }).unwrap());
        let update = JobUpdate { started: Some(true), cached, ..JobUpdate::default() };
        cluster.update(&id.to_string(), &update).unwrap();
        cluster.finish(&id.to_string());
    }
    cluster.machine("0").unwrap().cache.unwrap().keys
}

#[test]
fn the_size_of_a_cache_is_learned_from_reports_or_from_late_starts() {
    let told = keys_held(1000, true, |_, _| 0);
    let timed = keys_held(1000, false, |is_cached, random| {
        random.below(3) + if is_cached { 0 } else { 12 }
    });
    assert!([told, timed].iter().all(|keys| (850..=1200).contains(keys)), "{told} {timed}");
}

#[test]
fn late_reports_and_hits_that_save_little_do_not_shrink_a_cache() {
    let with_outliers = keys_held(2000, false, |is_cached, random| {
        30 / (1 + random.below(30)) + if is_cached { 0 } else { 12 }
    });
    let with_slow_hits = keys_held(2000, false, |is_cached, random| {
        random.below(3) + if is_cached { 7 } else { 12 }
    });
    assert!(with_outliers.min(with_slow_hits) > 1900, "{with_outliers} {with_slow_hits}");
}
