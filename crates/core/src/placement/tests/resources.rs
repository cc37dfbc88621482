//! Resources and pools.

use super::*;

fn machine(id: &str, pool: &str, resources: [f64; 2]) -> Machine {
    let resources = Resources::from([("cpu", resources[0]), ("gpu", resources[1])]);
    Machine { resources, pool: Some(pool.into()), ..Machine::new(id, 100.0) }
}

fn job(id: &str, size: f64, resources: &[(&str, f64)]) -> Job {
    Job { resources: resources.iter().copied().collect(), ..Job::new(id, Size::new(size).unwrap()) }
}

fn cluster() -> Cluster {
    let mut cluster = Cluster::new(Options { max_fill: Some(1.0), ..Options::default() }).unwrap();
    let machines = [("a", "hot", [8.0, 0.0]), ("b", "hot", [4.0, 2.0]), ("c", "cold", [1.0, 0.0])];
    machines.into_iter().for_each(|(id, pool, has)| cluster.put(machine(id, pool, has)).unwrap());
    cluster
}

#[test]
fn a_job_goes_where_the_largest_of_the_fills_that_it_uses_is_least() {
    let mut cluster = cluster();
    let mut place = |job: Job| cluster.place(&job).unwrap().machine;
    assert_eq!(place(job("1", 60.0, &[("cpu", 2.0)])), "a");
    assert_eq!(place(job("2", 10.0, &[("cpu", 1.0)])), "b");
    // It uses no size, of which "a" has the most.
    assert_eq!(place(job("3", 0.0, &[("cpu", 1.0)])), "a");
    assert_eq!(place(job("4", 1.0, &[("gpu", 1.5)])), "b");
    assert_eq!(place(job("5", 1.0, &[])), "c");
    assert_eq!(place(Job { pool: Some("hot".into()), ..job("6", 1.0, &[]) }), "b");
    assert_eq!(cluster.machine("b").unwrap().fills, [("cpu", 0.25), ("gpu", 0.75)].into());
    assert_eq!((cluster.makespan(), cluster.report().lower_bound), (0.75, 0.75));
    let update = JobUpdate { resources: [("gpu", 0.5)].into(), ..JobUpdate::default() };
    cluster.update("4", &update).unwrap();
    assert_eq!(cluster.makespan(), 0.6);
    let removal = cluster.remove("b", Some(Orphans::Place)).unwrap();
    assert!(removal.moves.iter().all(|step| step.to == "a"));
    assert_eq!(removal.unplaced, ["4"]);
}

#[test]
fn each_refusal_names_its_cause_and_changes_nothing() {
    let mut cluster = cluster();
    cluster.place(&job("x", 1.0, &[("cpu", 6.0)])).unwrap();
    let placing = |job: Job| Changes { jobs: vec![job], ..Changes::default() };
    let putting = |machine: Machine| Changes { machines: vec![machine], ..Changes::default() };
    let moving = |to: &str| Changes { moves: vec![Move::new("x", "a", to)], ..Changes::default() };
    let many = (0..7).map(|at| (at.to_string(), 1.0)).chain([("cpu".into(), 1.0)]).collect();
    let before = cluster.loads();
    for (changes, cause) in [
        (placing(job("y", 1.0, &[("cpus", 1.0)])), r#"uses "cpus", for which machine "a""#),
        (placing(job("y", 1.0, &[("cpu", -1.0)])), r#""cpu": expected a number from 0"#),
        (placing(job("y", 1.0, &[("gpu", 3.0)])), r#"2 without "gpu", 1 over max_fill in "gpu""#),
        (placing(Job { pool: Some("warm".into()), ..job("y", 1.0, &[]) }), r#"pool "warm""#),
        (placing(job("x", 1.0, &[("cpu", 5.0)])), "has other resources"),
        (putting(Machine::new("a", 1.0)), r#"job "x" uses "cpu", for which machine "a""#),
        (putting(Machine { resources: many, ..Machine::new("d", 1.0) }), "up to 8 names"),
        (moving("b"), r#"over max_fill in "cpu""#),
        (moving("c"), "another pool"),
    ] {
        let error = cluster.apply(&changes).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        assert_eq!(cluster.loads(), before);
    }
}
