//! Listings on which a careless plan does harm. Each stands for a kind.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use crate::support::process::{fails, makespan};
use crate::support::*;

const GIB: f64 = (1u64 << 30) as f64;
const KAFKA: &str = "kafka-log-dirs.json --topics kafka-topics.txt";

fn rebalance(line: &str) -> Command {
    let mut command = makespan(&["rebalance"]);
    command.args(line.split_whitespace()).current_dir("tests/data/listings/cases");
    command
}

fn case(name: &str, flags: &str) -> Command {
    let machines = if name == "last-of-zone" { "machines.csv" } else { "allocation.txt" };
    rebalance(&format!("{name}/shards.txt --machines {name}/{machines} {flags}"))
}

/// With what it says on standard error.
fn answer(command: &mut Command) -> (Value, String) {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    (serde_json::from_slice(&output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

/// Each as its job, its size and where it goes.
fn moves(name: &str, flags: &str) -> Vec<(String, f64, String)> {
    let (plan, _) = answer(case(name, flags).args(["--format", "json"]));
    let of = |it: &Value| serde_json::from_value(json!([it["job"], it["size"], it["to"]])).unwrap();
    plan["moves"].as_array().unwrap().iter().map(of).collect()
}

#[test]
fn no_move_passes_the_room_that_a_disk_has_now() {
    let to = |moves: Vec<(String, f64, String)>, node: &str| -> f64 {
        moves.iter().filter(|it| it.2 == node).map(|it| it.1).sum()
    };
    assert!(to(moves("other-data", "--max-fill 0.85"), "es-c") <= 5.0 * GIB);
    let round = moves("watermark", "--max-fill 0.85 --max-moves 20");
    assert!(!round.is_empty() && to(round, "n0") == 0.0);
}

#[test]
fn shards_keep_to_their_tiers_and_their_copies_apart() {
    assert_eq!(moves("tiers", ""), []);
    assert!(
        moves("tiers", "--add hot-3#hot")
            .iter()
            .all(|it| it.0.starts_with("live") && it.2 == "hot-3")
    );
    assert!(moves("relocating", "").iter().all(|it| !it.0.starts_with("logs") || it.2 != "node-1"));
    assert_eq!(moves("new-node", "").iter().filter(|it| it.0.starts_with("today")).count(), 1);
    let mut hosts = BTreeMap::from_iter((0..6).flat_map(|at| {
        [("p", "h1"), ("r", "h2")]
            .map(|(copy, host)| (format!("idx-{at}/0/{copy}"), host.to_owned()))
    }));
    let made = moves("same-host", "");
    assert_eq!(made.len(), 8);
    hosts.extend(made.into_iter().map(|(job, _, to)| (job, to[..2].into())));
    assert_eq!(BTreeSet::from_iter(hosts.iter().map(|(job, host)| (&job[..5], host))).len(), 12);
}

#[test]
fn what_cannot_be_done_or_would_be_misread_fails() {
    for (mut command, cause) in [
        (case("other-data", "--max-fill 85"), "write 85%"),
        (case("other-data", "--target 60"), "write 60%"),
        (case("other-data", "--max-fill 120%"), "full at 100%"),
        (case("bare-bytes", "--drain node-3"), "leave 3 jobs on the draining machine"),
        (case("bare-bytes", "--drain node-3 --max-moves 1"), "even without a budget"),
        (case("bare-gigabytes", "--drain node-3"), "disk.indices"),
        (case("last-of-zone", "--drain c1 --format csv"), "the zone \"c\" still counts"),
        (case("new-node", "--drain es-1 --max-moved 1gb"), "too small for any move"),
        (case("tiers", "--add hot-3"), "needs a pool"),
        (rebalance("citus.txt"), "colocation_id"),
        (rebalance("kafka-topics.txt"), "--topics"),
        (rebalance(&format!("{KAFKA} --add x --format kafka")), "a broker's id is a number"),
        (rebalance(&format!("{KAFKA} --rollback back.json")), "needs --format kafka"),
        (rebalance("--opensearch http://me:secret@localhost:1"), "OPENSEARCH_PASSWORD"),
    ] {
        fails(&mut command, cause);
    }
    for (flags, cause) in [
        ("--max-moved 30000m", "bytes such as"),
        ("--apply", "--apply"),
        ("--format kafka", "--topics"),
    ] {
        let output = case("tiers", flags).output().unwrap();
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains(cause)
        );
    }
}

#[test]
fn a_round_of_a_drain_succeeds_and_can_be_repeated() {
    let flags = "--drain es-1 --add es-5 --add es-6 --max-moves 3 --format reroute";
    let (body, said) = answer(&mut case("new-node", flags));
    assert_eq!(body["commands"].as_array().unwrap().len(), 3);
    assert!(said.starts_with("warning: target not met") && said.contains("moved: "), "{said}");
    assert!(said.contains("this round leaves 18 jobs") && said.contains("has 1000 GiB"), "{said}");
}

#[test]
fn a_broker_is_replaced_with_a_way_back() {
    let folder = tempfile::tempdir().unwrap();
    let back = folder.path().join("back.json");
    let (plan, _) = answer(&mut rebalance(&format!("{KAFKA} --drain 4 --add 5 --format json")));
    let counts = plan["machines"].as_array().unwrap().iter().map(|it| it["jobs"].as_u64().unwrap());
    assert_eq!(Vec::from_iter(counts), [28, 28, 28, 0, 28]);
    let mut command = rebalance(&format!("{KAFKA} --drain 4 --add 5 --format kafka --rollback"));
    let (file, said) = answer(command.arg(&back));
    let back: Value = serde_json::from_slice(&std::fs::read(back).unwrap()).unwrap();
    let entry = |replicas| json!({"topic": "orders", "partition": 1, "replicas": replicas});
    assert_eq!([&file["partitions"][1], &back["partitions"][1]], [&entry([5, 3]), &entry([4, 3])]);
    assert!(said.contains("--throttle") && said.contains("racks are unknown"), "{said}");
}
