//! `makespan rebalance`.

use std::process::Command;

use crate::support::process::{fails, makespan};
use crate::support::*;

const SHARDS: &str = "cat-shards.txt --machines cat-allocation.txt";

fn rebalance(line: &str) -> Command {
    let mut command = makespan(&["rebalance"]);
    command.args(line.split(' ')).current_dir("tests/data/listings");
    command
}

/// Notes go to standard error.
fn printed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_drain_of_opensearch_becomes_a_body_for_reroute() {
    let line = format!("{SHARDS} --add node-7 --drain node-2 --tolerance 50% --format reroute");
    let body: Value = serde_json::from_str(&printed(&mut rebalance(&line))).unwrap();
    let step = |index: &str, shard: u32, to: &str| json!({"move": {"index": index, "shard": shard, "from_node": "node-2", "to_node": to}});
    let drained =
        [step("clicks", 0, "node-7"), step("clicks", 1, "node-7"), step("audit", 0, "node-7")];
    assert_eq!(body["commands"].as_array().unwrap()[1..4], drained);
    assert_eq!(body["commands"][0], step("orders", 0, "node-3"));
}

#[test]
fn no_copy_of_a_shard_goes_where_another_has_been() {
    let folder = tempfile::tempdir().unwrap();
    let shards = "index shard store node\na 0 9kb x\na 0 1kb y\nb 0 9kb x\nb 0 1kb y\n";
    std::fs::write(folder.path().join("in"), shards).unwrap();
    let mut command = rebalance("in --add z=0.2 --format csv");
    let moves = printed(command.current_dir(folder.path()));
    assert!(!moves.contains(",y\n") && !moves.contains(",x\n"), "{moves}");
}

#[test]
fn a_fill_is_not_called_a_load_once_a_capacity_differs() {
    let text = printed(rebalance("kafka-log-dirs.json").args(["--add", "9=2"]));
    let makespan = text.lines().find(|line| line.starts_with("fullest")).unwrap();
    assert!(!text.contains("loads in") && !makespan.contains("iB"), "{text}");
}

#[test]
fn a_missed_target_comes_first_and_then_the_summary_the_bars_and_the_moves() {
    let text = printed(&mut rebalance("kafka-log-dirs.json"));
    assert!(text.starts_with("target not met: \"1\" ends at 4.002 MiB"), "{text}");
    assert!(text.contains("loads in MiB") && !text.contains("e6"), "{text}");
    for part in
        ["█", "pay-0   2.001 MiB  1     2", "lower bound  2.0917 MiB, so this is optimal", "equal"]
    {
        assert!(text.contains(part), "{part} in {text}");
    }
}

#[test]
fn a_drain_that_cannot_end_fails_and_so_does_what_would_be_misread() {
    for (line, cause) in [
        (
            format!("{SHARDS} --drain node-2").as_str(),
            "leave 1 job on the draining machine \"node-2\"",
        ),
        ("cat-shards.txt --machines small-disks.csv --drain node-2", "the draining machine"),
        (&format!("{SHARDS} --drain node2"), "the nearest is \"node-2\""),
        (&format!("{SHARDS} --add node-7=2"), "give all in one unit"),
        ("kafka-log-dirs.json --machines cat-allocation.txt", "there is no machine \"1\""),
        ("kafka-log-dirs.json --max-fill 85%", "needs the capacities"),
        ("kafka-log-dirs.json --format reroute", "_cat/shards"),
        ("psql.txt", "--machine-column"),
        ("/dev/null", "no jobs"),
    ] {
        fails(&mut rebalance(line), cause);
    }
}

#[test]
fn names_stay_text_and_flags_win_over_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let job = |id: &str| json!({"id": id, "size": 1, "machine": "<a>"});
    let jobs = [job("=1+1\u{1b}"), job("=2")];
    let body = json!({"machines": [{"id": "<a>"}, {"id": "@b"}], "jobs": jobs, "max_moves": 0});
    std::fs::write(folder.path().join("in"), body.to_string()).unwrap();
    let run = |line: &str| printed(rebalance(line).current_dir(folder.path()));
    assert_eq!(run("in --format csv"), "job,size,from,to\n");
    let row = r#""'""=1+1\u001b""",1.0,<a>,'@b"#;
    assert_eq!(run("in --format csv --max-moves 1"), format!("job,size,from,to\n{row}\n"));
    assert!(!run("in --max-moves 1 --chart out.svg").contains('\u{1b}'));
    let svg = std::fs::read_to_string(folder.path().join("out.svg")).unwrap();
    assert!(svg.contains("&lt;a&gt;") && svg.contains("arrives") && !svg.contains("<a>"));
}
