//! Machines that fail, come back and warm up, with the clock passed in.

use super::*;

struct Gateway {
    cluster: Cluster,
    requests: u32,
}

impl Gateway {
    fn new(machines: &str, options: Options) -> Self {
        let mut cluster = Cluster::new(options).unwrap();
        cluster.set_machines(&listed(machines)).unwrap();
        Self { cluster, requests: 0 }
    }

    fn at(&mut self, seconds: f64) -> &mut Self {
        self.cluster.set_time(SystemTime::UNIX_EPOCH + Duration::from_secs_f64(seconds));
        self
    }

    fn place(&mut self) -> Assignment {
        self.requests += 1;
        self.cluster.place(&Job::new(self.requests.to_string(), Size::new(1.0).unwrap())).unwrap()
    }

    /// The machines of so many requests, one after another, where those in `failing` fail theirs.
    fn serve(&mut self, count: usize, failing: &str) -> String {
        let mut serve_one = || {
            let Assignment { id, machine, .. } = self.place();
            let end = if failing.contains(&machine) { Cluster::fail } else { Cluster::finish };
            assert!(end(&mut self.cluster, &id));
            machine
        };
        (0..count).map(|_| serve_one()).collect()
    }

    fn wait_ends(&self, machine: &str) -> Option<u64> {
        Some(micros(self.cluster.machine(machine).unwrap().ejected_until?) / 1_000_000)
    }
}

fn listed(names: &str) -> Vec<Machine> {
    names.chars().map(|name| Machine::new(name, 1.0)).collect()
}

#[test]
fn idle_machines_take_turns() {
    assert_eq!(Gateway::new("abcde", Options::default()).serve(100, ""), "abcde".repeat(20));
}

#[test]
fn five_failures_in_a_row_eject_and_each_failed_trial_doubles_the_wait() {
    let mut gateway = Gateway::new("ab", Options::default());
    assert_eq!(gateway.serve(8, "a") + &gateway.serve(2, ""), "ab".repeat(5));
    assert_eq!(gateway.serve(13, "a"), "ababababab".to_owned() + "bbb");
    // The waits are 10, 20, 40, 80, 160, 300 and 300 seconds.
    for end in [10, 30, 70, 150, 310, 610, 910] {
        assert_eq!(gateway.wait_ends("a"), Some(end));
        assert_eq!(gateway.at(end as f64 - 0.001).serve(2, "a"), "bb");
        assert_eq!(gateway.at(end as f64).serve(3, "a"), "abb");
    }
    let trial = gateway.at(1210.0).place();
    assert_eq!([trial.machine, gateway.place().machine, gateway.place().machine], ["a", "b", "b"]);
    gateway.cluster.finish(&trial.id);
    assert_eq!((gateway.wait_ends("a"), gateway.serve(9, "a")), (None, "aaaaabbbb".into()));
    assert_eq!(gateway.wait_ends("a"), Some(1220));
}

#[test]
fn jobs_from_before_an_ejection_neither_double_it_nor_end_it_nor_hold_up_its_trial() {
    let mut gateway = Gateway::new("a", Options::default());
    let old = Vec::from_iter((0..8).map(|_| gateway.place().id));
    old[..5].iter().for_each(|id| assert!(gateway.cluster.fail(id)));
    gateway.at(11.0).cluster.fail(&old[5]);
    gateway.cluster.finish(&old[6]);
    assert_eq!(gateway.wait_ends("a"), Some(10));
    gateway.cluster.put(Machine::new("b", 0.1)).unwrap();
    assert_eq!((gateway.serve(1, ""), gateway.wait_ends("a")), ("a".into(), None));
}

#[test]
fn when_all_are_ejected_they_share_the_jobs_and_the_first_success_counts() {
    let mut gateway = Gateway::new("ab", Options::default());
    assert_eq!(gateway.serve(1000, "ab"), "ab".repeat(500));
    assert_eq!([gateway.wait_ends("a"), gateway.wait_ends("b")], [Some(10); 2]);
    assert_eq!(gateway.serve(3, ""), "aaa");
}

#[test]
fn a_cluster_chooses_its_own_numbers() {
    let never = Options { eject_after_failures: Some(0), ..Options::default() };
    assert_eq!(Gateway::new("ab", never).serve(20, "a"), "ab".repeat(10));
    let quick = Options {
        eject_after_failures: Some(1),
        ejection_seconds: Some(2.0),
        max_ejection_seconds: Some(3.0),
        ..never
    };
    let mut gateway = Gateway::new("ab", quick);
    assert_eq!(gateway.serve(3, "a") + &gateway.at(2.0).serve(2, "a"), "abbab");
    assert_eq!(gateway.wait_ends("a"), Some(5));
}

#[test]
fn a_new_machine_s_share_grows_while_it_warms_up() {
    // At a tenth, a half and all of its capacity, it gets 1/11, 1/3 and 1/2 of 66 jobs.
    for (seconds, share) in [(0.0, 6), (50.0, 22), (100.0, 33), (500.0, 33)] {
        let mut gateway =
            Gateway::new("a", Options { warm_up_seconds: Some(100.0), ..Options::default() });
        gateway.serve(1, "");
        gateway.cluster.set_machines(&listed("ab")).unwrap();
        gateway.at(seconds);
        assert_eq!((0..66).filter(|_| gateway.place().machine == "b").count(), share, "{seconds}");
    }
}

#[test]
fn a_list_undoes_only_the_cordons_of_lists() {
    let Gateway { mut cluster, .. } = Gateway::new("abcd", Options::default());
    let states = |cluster: &Cluster| {
        String::from_iter(cluster.loads().machines.iter().map(|it| &it.state.name()[..1]))
    };
    cluster.patch(Machine::new("a", 1.0), Some(MachineState::Draining)).unwrap();
    cluster.set_machines(&listed("eba")).unwrap();
    assert_eq!(states(&cluster), "dacca");
    let cordoned = |id| cluster.machine(id).unwrap().into();
    let [c, d] = ["c", "d"].map(cordoned);
    cluster.patch(c, Some(MachineState::Cordoned)).unwrap();
    cluster.patch(Machine { capacity: 2.0, ..d }, None).unwrap();
    cluster.set_machines(&listed("abcd")).unwrap();
    assert_eq!(states(&cluster), "dacac");
    assert!(cluster.set_machines(&[]).is_err());
}

#[test]
fn the_tree_chooses_as_the_scan_does_and_a_refusal_is_undone() {
    let (mut unsteady, mut refusals) = (0, 0);
    for seed in 0..24 {
        let mut dice = Dice {
            random: Random::new(seed, 2),
            machines: [4, 30][seed as usize % 2],
            zones: [1, 4, 40][seed as usize % 3],
            capacities: [1, 3, 1000][seed as usize / 8],
        };
        let options = Options {
            max_fill: (seed % 5 == 0).then_some(150.0),
            eject_after_failures: Some(2),
            warm_up_seconds: (seed % 4 < 2).then_some(20.0),
            ..Options::default()
        };
        let mut gateway = Gateway { cluster: Cluster::new(options).unwrap(), requests: 0 };
        for step in 0..300 {
            let cluster = &mut gateway.at(f64::from(step)).cluster;
            let present = cluster.jobs().into_iter().map(|job| Job::new(job.id, Size::default()));
            let model = Model { jobs: present.collect(), ..Model::default() };
            let mut changes = dice.changes(step, &model);
            changes.failed.extend(
                model.jobs.last().filter(|_| dice.one_in(2)).and_then(|job| job.id.clone()),
            );
            changes.resize.clear();
            let learned = |cluster: &Cluster| {
                let gauges = cluster.fleet.slots().map(|slot| cluster.fleet.gauge(slot));
                Vec::from_iter(gauges.map(|it| (it.health, it.trials, it.last_placed)))
            };
            let before = learned(cluster);
            if cluster.apply(&changes).is_err() {
                refusals += 1;
                assert_eq!(learned(cluster), before);
            }
            let (size, group) = (dice.size(), format!("r{}", dice.random.below(24)));
            let needs = Needs { size, replica_of: Some(&group), ..Needs::default() };
            let scanned = cluster.demand(needs).best_of(cluster.fleet.slots());
            assert_eq!(cluster.choose(needs), scanned, "seed {seed}, step {step}");
            unsteady += cluster.fleet.unsteady.len();
        }
    }
    assert!(unsteady > 3000 && refusals > 100, "{unsteady} {refusals}");
}
