use std::collections::{BTreeMap, BTreeSet};

use makespan_core::model::Random;
use serde_json::{Value, json};

use super::*;
use crate::systems::kafka::{self, Reassignment, Topics};

/// Each partition of the topic `t`, with its size and its brokers.
type Partitions = Vec<(u64, Vec<u64>)>;

fn log_dirs(partitions: &Partitions, brokers: impl Iterator<Item = u64>) -> String {
    let brokers = brokers.map(|broker| {
        let own = partitions.iter().enumerate().filter(|(_, it)| it.1.contains(&broker));
        let own = own.map(|(at, it)| json!({"partition": format!("t-{at}"), "size": it.0}));
        json!({"broker": broker, "logDirs": [{"partitions": Vec::from_iter(own)}]})
    });
    json!({"brokers": Vec::from_iter(brokers)}).to_string()
}

fn topics(partitions: &Partitions) -> String {
    let lines = partitions.iter().enumerate().map(|(at, (_, brokers))| {
        let list = Vec::from_iter(brokers.iter().map(u64::to_string)).join(",");
        format!(
            "\tTopic: t\tPartition: {at}\tLeader: {}\tReplicas: {list}\tIsr: {list}\n",
            brokers[0]
        )
    });
    format!(
        "Topic: t\tPartitionCount: {}\tConfigs: \n{}",
        partitions.len(),
        String::from_iter(lines)
    )
}

fn joined(log_dirs: &str, topics: &str) -> Result<(Inventory, Topics), String> {
    let (mut inventory, topics) =
        (read(log_dirs), Topics::read(topics.as_bytes()).map_err(|it| it.0)?);
    kafka::join(&mut inventory, Some(&topics)).map_err(|error| error.0)?;
    Ok((with_machines(inventory, None)?, topics))
}

fn lists(file: &impl serde::Serialize) -> BTreeMap<usize, Vec<u64>> {
    let file = serde_json::to_value(file).unwrap();
    let entry =
        |it: &Value| serde_json::from_value(json!([it["partition"], it["replicas"]])).unwrap();
    file["partitions"].as_array().unwrap().iter().map(entry).collect()
}

#[test]
fn a_reassignment_makes_the_plan_s_moves_evens_out_the_leaders_and_can_be_undone() {
    for seed in 0..12 {
        let mut random = Random::new(seed, 0);
        let brokers = 4 + random.index(3) as u64;
        let partitions = Partitions::from_iter((0..40 + random.index(30)).map(|_| {
            let first = random.index(brokers as usize).min(random.index(brokers as usize)) as u64;
            ((random.index(50) as u64).pow(3), (0..3).map(|at| (first + at) % brokers).collect())
        }));
        let (mut inventory, topics) =
            joined(&log_dirs(&partitions, 0..=brokers), &topics(&partitions)).unwrap();
        let plan = plan(&mut inventory, (seed % 2 == 0).then_some("1"));
        let it = Reassignment::of(&plan, &inventory, &topics).unwrap();
        let (new, old) = (lists(&it.new), lists(&it.old));
        assert!(new.keys().eq(old.keys()));
        let (mut loads, mut leads, mut moved) = (BTreeMap::new(), BTreeMap::new(), 0);
        for (at, (size, before)) in partitions.iter().enumerate() {
            let after = new.get(&at).unwrap_or(before);
            assert!(old.get(&at).is_none_or(|old| old == before && old != after));
            assert_eq!(BTreeSet::from_iter(after).len(), 3);
            let stayers = |of: &[u64]| {
                Vec::from_iter(
                    of.iter().copied().filter(|it| before.contains(it) && after[1..].contains(it)),
                )
            };
            assert_eq!(stayers(before), stayers(after), "the followers keep their order");
            moved += size * after.iter().filter(|it| !before.contains(it)).count() as u64;
            after.iter().for_each(|it| *loads.entry(it.to_string()).or_insert(0) += size);
            *leads.entry(after[0]).or_insert(0.0) += 1.0;
        }
        assert_eq!(moved as f64, plan.moved);
        assert!(plan.machines.iter().all(|it| it.load == *loads.get(&it.id).unwrap_or(&0) as f64));
        assert_eq!(leads.len() as u64, brokers + seed % 2, "{seed}");
        let mean = partitions.len() as f64 / leads.len() as f64;
        assert!(
            leads.values().all(|it: &f64| (it - mean).abs() <= (0.1 * mean).max(0.999)),
            "{leads:?}"
        );
        let most = plan.machines.iter().map(|it| it.jobs).max().unwrap();
        assert!(f64::from(most) <= (1.1 * 3.0 * mean).ceil(), "{seed}: {most} of {mean}");
    }
}

#[test]
fn files_that_contradict_each_other_are_refused() {
    let partitions = vec![(5, vec![1, 2]), (7, vec![2, 3])];
    let (dirs, described) = (log_dirs(&partitions, 1..=3), topics(&partitions));
    let unanswered =
        log_dirs(&partitions, 1..=2).replace("]}]}]}", r#"]}]},{"broker":3,"logDirs":[]}]}"#);
    for (dirs, described, cause) in [
        (
            &log_dirs(&partitions, 1..=2),
            described.clone(),
            "the broker \"3\" has replicas, but did not answer",
        ),
        (&unanswered, described.clone(), "did not answer"),
        (&dirs, described.replace("2,3", "2,1"), "has a folder on the broker 3"),
        (&dirs, described.replace("2,3", "2,3,1"), "has no folder on the broker 1"),
        (&dirs, described.replace("Count: 2", "Count: 3"), "has 3 partitions, but 2 are listed"),
        (&dirs, described[..described.len() - 12].into(), "line 3: expected a partition"),
        (&dirs, described.replace("Partition: 1", "Partition: 0"), "listed twice"),
        (&dirs, "t\n".into(), "expected the output of kafka-topics"),
    ] {
        let error = joined(dirs, &described).err().unwrap_or_default();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn a_replica_that_lags_has_its_full_size_and_a_partition_under_way_stays() {
    let partitions = vec![(5, vec![1, 2]), (7, vec![2, 3]), (9, vec![1, 3])];
    let dirs = log_dirs(&partitions, 1..=3).replacen("\"size\":5", "\"size\":1", 1);
    let described = topics(&partitions)
        .replace("Replicas: 1,2\t", "Replicas: 1,2,3\t")
        .replace("Isr: 2,3", "Isr: 2\tAdding Replicas: 3\tRemoving Replicas: ")
        .replace("Isr: 1,3", "Isr: 1,3\tAdding Replicas: \tRemoving Replicas: \tElr: N/A");
    for described in [described.clone(), described.replace('\t', "  ").replace('\n', "\r\n\r\n")] {
        let jobs = joined(&dirs, &described).unwrap().0.request.jobs;
        let show = |it: &makespan_core::placement::Job| {
            format!(
                "{}={}{}",
                it.id.as_ref().unwrap(),
                it.size.get(),
                if it.pinned { "!" } else { "" }
            )
        };
        let jobs = Vec::from_iter(jobs.iter().map(show)).join(" ");
        assert_eq!(jobs, "t-0@1=5 t-0@2=5 t-0@3=5 t-1@2=7! t-1@3=7! t-2@1=9 t-2@3=9");
    }
}
