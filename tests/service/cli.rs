use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::support::process::{Process, fails, makespan, serve, succeeds};
use crate::support::*;

fn on_example(command: &str, options: &[&str]) -> Command {
    let mut command =
        makespan(&[command, concat!(env!("CARGO_MANIFEST_DIR"), "/examples/tests.csv"), "-m", "8"]);
    command.args(options);
    command
}

fn json_of(command: &mut Command) -> Value {
    serde_json::from_str(&succeeds(command.args(["--format", "json"]))).unwrap()
}

#[test]
fn a_run_is_the_same_in_process_and_through_a_server() {
    let server = Process::start(serve("memory").env("MAKESPAN_API_KEYS", "ci:key"));
    let (url, folder) = (server.api.url(), tempfile::tempdir().unwrap());
    for algorithm in makespan::Algorithm::ALL.iter().map(|algorithm| algorithm.name()) {
        let run = |options: &[&str]| {
            let mut command = on_example("run", &["--algorithm", algorithm, "--chart", "out.svg"]);
            let result =
                json_of(command.args(options).current_dir(&folder).env("MAKESPAN_API_KEY", "key"));
            (result, std::fs::read_to_string(folder.path().join("out.svg")).unwrap())
        };
        let local = run(&[]);
        assert_eq!(
            (&local.0["jobs"], &local.0["assignments"][59]["index"]),
            (&json!(60), &json!(59))
        );
        for _ in 0..2 {
            assert_eq!(run(&["--server", &url, "--id", algorithm]), local);
        }
    }
    fails(&mut on_example("run", &["--server", &url]), "401 unauthorized");
}

#[test]
fn the_shards_hold_every_job_once() {
    for command in ["run", "plan"] {
        let shards = (0..8).map(|machine| {
            let shard = on_example(command, &["--machine", &machine.to_string()]).output().unwrap();
            assert!(shard.status.success());
            let said = String::from_utf8(shard.stderr).unwrap();
            assert!(said.lines().all(|line| line.starts_with("split ")), "{said}");
            String::from_utf8(shard.stdout).unwrap()
        });
        let mut ids: Vec<String> = shards.collect::<String>().lines().map(String::from).collect();
        ids.sort();
        assert_eq!(
            json!(ids),
            column(&json_of(&mut on_example(command, &[]))["assignments"], "id")
        );
        fails(&mut on_example(command, &["--machine", "8"]), "expected 0 to 7");
    }
}

#[test]
fn each_command_has_a_table_and_a_csv_form() {
    for (command, in_table, header, rows) in [
        ("run", "lower bound", "index,id,size,machine,load,rule", 60),
        ("plan", "proved", "index,id,size,machine", 60),
        (
            "compare",
            "adaptive+total_size",
            "algorithm,given_order_ratio,mean_ratio,p50_ratio,p95_ratio,max_ratio",
            9,
        ),
    ] {
        assert!(succeeds(&mut on_example(command, &[])).contains(in_table));
        let csv = succeeds(&mut on_example(command, &["--format", "csv"]));
        assert_eq!((csv.lines().next(), csv.lines().count()), (Some(header), rows + 1));
    }
    assert!(succeeds(&mut makespan(&["completions", "bash"])).contains("--size-column"));
}

#[test]
fn it_reads_standard_input_and_is_quiet_on_a_closed_pipe() {
    for format in ["csv", "json"] {
        let mut command = makespan(&["run", "-", "-m", "2", "--format", format]);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all("1\n".repeat(50_000).as_bytes()).unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
    }
}

#[test]
fn bad_input_exits_with_1_and_bad_usage_with_2() {
    fails(&mut makespan(&["run", "missing.csv", "-m", "2"]), "missing.csv");
    fails(&mut on_example("plan", &["--size-column", "name"]), "line 2: size: expected a number");
    fails(&mut on_example("run", &["--delta", "0.1"]), "delta: not used by adaptive");
    assert_eq!(makespan(&["run", "-", "-m", "0"]).output().unwrap().status.code(), Some(2));
}

#[test]
fn reproduce_writes_the_rows_that_the_docs_show() {
    let folder = tempfile::tempdir().unwrap();
    succeeds(makespan(&["reproduce", "--out", ".", "--max-machines", "40"]).current_dir(&folder));
    assert_eq!(folder.path().read_dir().unwrap().count(), 8);
    let docs = std::path::Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/paper"));
    for name in ["README.md", "ratios.csv"] {
        let committed = std::fs::read_to_string(docs.join(name)).unwrap();
        let written = std::fs::read_to_string(folder.path().join(name)).unwrap();
        assert!(written.lines().count() > 50, "{written}");
        for line in written.lines() {
            assert!(committed.contains(line), "run makespan reproduce --out docs/paper: {line}");
        }
    }
}

#[test]
fn compare_takes_true_durations_from_a_column_or_by_id_from_a_file() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("both"), "name,size,took\na,4,1\nb,3,5\nc,2,3\nd,1,1\n")
        .unwrap();
    std::fs::write(folder.path().join("true"), r#"{"d": 1, "c": 3, "b": 5, "a": 1}"#).unwrap();
    std::fs::write(folder.path().join("short"), r#"{"a": 1}"#).unwrap();
    let compare = |option: &str| {
        let mut command =
            makespan(&["compare", "both", "--size-column=size", "-m2", "--format=csv", option]);
        command.current_dir(&folder);
        command
    };
    for option in ["--duration-column=took", "--durations=true"] {
        assert!(
            succeeds(&mut compare(option))
                .contains("plan,1.6,1.6,1.6,1.6,1.6\nqueue,1.0,1.0,1.0,1.0,1.0\n")
        );
    }
    fails(&mut compare("--durations=short"), "no duration for \"b\"");
}
