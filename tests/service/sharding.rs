//! `makespan plan` with a list and a command, `makespan timings`, and job files over HTTP.

use std::process::Output;

use crate::support::process::{fails, makespan};
use crate::support::*;

struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        Self(folder)
    }

    fn command(&self, line: &str) -> std::process::Command {
        let mut command = makespan(&line.split(' ').collect::<Vec<_>>());
        command.current_dir(&self.0);
        command
    }

    fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }
}

fn lines(bytes: &[u8]) -> Vec<String> {
    String::from_utf8_lossy(bytes).lines().map(String::from).collect()
}

#[test]
fn every_listed_job_runs_once_whatever_the_timings_hold() {
    let folder = Folder::with(&[
        ("list", "a.py\r\n b c \n\nnew.py\n$(x)\na.py\n"),
        ("reports/0/t.json", r#"{"a.py::t": 5, "gone.py::t": 9, " b c ": 2, "$(x)": 1}"#),
        ("reports/notes.txt", "no timings\nin here\n"),
    ]);
    for source in ["--timings reports", "--list"] {
        let shard =
            |k| folder.run(&format!("plan list {source} -m 5 --machine {k} -- printf %s\\n"));
        let shards: Vec<Output> = (0..5).map(shard).collect();
        assert!(shards.iter().all(|shard| shard.status.success()));
        let mut ran: Vec<String> = shards.iter().flat_map(|shard| lines(&shard.stdout)).collect();
        ran.sort();
        assert_eq!(ran, [" b c ", "$(x)", "a.py", "new.py"]);
    }
    let notes = lines(&folder.run("plan list --timings reports -m 2").stderr);
    assert_eq!(notes.last().unwrap(), "4 jobs: 3 matched, 1 estimated; 1 timing unused");
}

#[test]
fn a_shard_cannot_pass_without_running() {
    let folder = Folder::with(&[
        ("list", "a\nb\n"),
        ("empty", "\n"),
        ("bad/t.xml", "<testcase"),
        ("options", "a\n--help\n"),
    ]);
    for (line, message) in [
        ("plan list --timings missing -m 2 --machine 0 -- true", "missing"),
        ("plan list --timings bad -m 2 --machine 0 -- true", "t.xml"),
        ("plan list --list -m 2 --machine 2 -- true", "expected 0 to 1"),
        ("plan list --list --deadline 2 --machine 1 -- true", "expected 0 to 0"),
        ("plan empty --list -m 2 --machine 0 -- true", "the list is empty"),
        ("plan list -m 2 --machine 0 -- true", "expected a number"),
        ("plan options --list -m 2 --machine 0 -- true", "taken for an option"),
        ("plan list --list -m 2 --machine 0 -- ./no-such-program", "cannot run"),
    ] {
        fails(&mut folder.command(line), message);
    }
    let mut failing = folder.command("plan list --list -m 2 --machine 0 -- sh -c");
    assert_eq!(failing.args(["exit 7", "sh"]).status().unwrap().code(), Some(7));
}

#[test]
fn too_long_a_line_is_split_and_any_failure_fails() {
    let ids: String = (0..20_000).map(|number| format!("{number:0>500}\n")).collect();
    let mut command = Folder::with(&[]).command("plan - --list -m 1 --machine 0 -- sh -c");
    let folder = Folder::with(&[("list", &ids)]);
    command
        .current_dir(&folder.0)
        .stdin(std::fs::File::open(folder.0.path().join("list")).unwrap());
    let output =
        command.args([r#"printf '%s\n' "$@"; [ "$1" -ne 0 ] || exit 3"#, "sh"]).output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert!(output.stdout == ids.as_bytes() && lines(&output.stderr)[1].contains("several times"));
}

#[test]
fn timings_are_merged_into_one_of_their_own_files() {
    let report = "<testsuite><testcase classname='t.test_a' name='test_x' time='3'/></testsuite>";
    let folder = Folder::with(&[
        ("t.json", r#"{"t/test_a.py": 1, "t/test_b.py": 2}"#),
        ("new/0.xml", report),
    ]);
    assert!(folder.run("timings t.json new --by file -o t.json").status.success());
    let merged: Value =
        serde_json::from_slice(&std::fs::read(folder.0.path().join("t.json")).unwrap()).unwrap();
    assert_eq!(merged, json!({"t/test_a.py": 3.0, "t/test_b.py": 2.0}));
}

#[tokio::test]
async fn plans_and_batches_take_a_file_on_one_line_and_say_what_they_left_out() {
    let api = server().await;
    let (xml, csv) =
        (api.with("content-type", "application/xml"), api.with("content-type", "text/csv"));
    let report =
        "<testsuite><testcase name='a' time='3'/><testcase name='b' time='2'/></testsuite>";
    let plan = xml.send("POST", "/v1/plans?deadline=4", report).await.expect(200);
    assert_eq!((&plan["m"], &plan["fewest"]), (&json!(2), &json!(true)));
    let late =
        api.post("/v1/plans", json!({"deadline": 2, "jobs": [{"id": "a", "size": 3}]})).await;
    late.expect_problem(422, "invalid-request", "job \"a\" alone takes 3");
    xml.send("POST", "/v1/plans", report).await.expect_problem(
        422,
        "invalid-request",
        "query parameters",
    );

    let batches = api.session(json!({"m": 2})).await + "/batches";
    xml.send("POST", &batches, report).await.expect(200);
    csv.send("POST", &batches, r#"{"c":1,"d":2}"#).await.expect(200);
    let placed = csv.send("POST", &batches, "e,1\nf,2\ntotal,3\n").await.expect(200);
    assert!(placed["warnings"][0].as_str().unwrap().contains("left out \"total\""));
    for (body, advice) in
        [(report, "application/xml"), ("--x\r\nContent-Disposition: form-data", "-F")]
    {
        api.send("POST", &batches, body).await.expect_problem(400, "malformed-request", advice);
    }
    let compressed = csv.with("content-encoding", "gzip").send("POST", &batches, "g,1\n").await;
    compressed.expect_problem(415, "unsupported-encoding", "compressed");
}

#[test]
fn a_node_with_other_timings_has_another_fingerprint() {
    let folder = Folder::with(&[("old", "3 a\n2 b\n1 c\n"), ("new", "1 a\n2 b\n3 c\n")]);
    let shard = |line: &str| folder.command(&format!("plan {line} -m 2")).output().unwrap();
    let [first, second] = [0, 1].map(|machine| shard(&format!("old --machine {machine}")).stderr);
    assert_eq!(first, second);
    let split = lines(&first)[0].replace("split", "--expect-split");
    assert!(shard(&format!("old --machine 1 {split}")).status.success());
    let other = shard(&format!("new --machine 1 {split}"));
    assert!(!other.status.success() && other.stdout.is_empty());
}
