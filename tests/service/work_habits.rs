//! What `makespan work` shares with GNU parallel and xargs.

use std::io::{BufRead, BufReader};
use std::process::Command;

use crate::support::process::{Process, fails};
use crate::support::*;
use crate::work::Folder;

fn printed(mut command: Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn ids_may_end_in_nul_and_neither_form_passes_for_the_other() {
    let script = r#"printf '<%s>' "$1""#;
    let folder = Folder::with_list("a\nb\0 \0c\r\0\n");
    let shown = printed(folder.work("list -0 -j 1", script));
    let mut ids = Vec::from_iter(shown.split_inclusive('>'));
    ids.sort();
    assert_eq!(ids, ["< >", "<a\nb>", "<c\r>"]);
    fails(&mut Folder::with_list("a\0b\0").work("list", script), "has -0");
    fails(&mut Folder::with_list("a\nb\n").work("list -0", script), "the list has lines");
}

#[test]
fn a_dry_run_prints_what_a_shell_can_run_in_the_order_of_the_real_run() {
    let folder = Folder::with_list("short\0it's $(long)\0two\nlines\0");
    let timings = json!({"short": 1, "it's $(long)": 9, "two\nlines": 5});
    std::fs::write(folder.0.path().join("t.json"), timings.to_string()).unwrap();
    let (options, script) = ("list -0 -j 1 --timings t.json", r#"echo "$1" | tee -a ran"#);
    let lines = printed(folder.work(&format!("{options} --dry-run"), script));
    assert_eq!((lines.lines().count(), folder.read("ran").as_str()), (3, ""));
    let mut shell = Command::new("bash");
    shell.args(["-c", &lines]).current_dir(&folder.0);
    let expected = "it's $(long)\ntwo\nlines\nshort\n";
    assert_eq!([shell, folder.work(options, script)].map(printed), [expected; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dry_run_reads_the_servers_estimates_and_makes_no_queue() {
    let (server, folder) = (Process::on("memory"), Folder::with_list("a\nb\nc\n"));
    let jobs = json!([{"id": "a", "size": 2}, {"id": "b", "size": 1}, {"id": "c", "size": 3}]);
    server.api.post("/v1/histories/h/runs", json!({"jobs": jobs})).await.expect(200);
    let order = |options: &str| {
        let options = format!("{options} --dry-run --server {} --queue q", server.api.url());
        String::from_iter(
            printed(folder.work(&options, ":")).lines().flat_map(|line| line.chars().last()),
        )
    };
    assert_eq!(order("list --history h"), "cab");
    assert_eq!(order("list --history h"), "cab");
    assert_eq!(order("list --history new").len(), 3);
    server.api.get("/v1/queues/q").await.expect(404);
    server.api.queue(json!({"id": "q", "jobs": jobs})).await;
    assert_eq!(order(""), "cab");
    assert_eq!(server.api.read("/v1/queues/q").await["counts"]["queued"], 3);
}

#[test]
fn live_lines_show_while_their_job_hangs_even_one_without_an_end() {
    let folder = Folder::with_list("a\u{1b}\n");
    let script =
        "echo one; printf two; until [ -e seen ]; do sleep 0.05; done; echo; printf 3 >&2; exit 1";
    let mut child = folder.work("list --live --timeout 60", script).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(Vec::from_iter(lines.by_ref().take(2)), [r"[a\u{1b}] one", r"[a\u{1b}] two"]);
    std::fs::write(folder.0.path().join("seen"), "").unwrap();
    assert_eq!(lines.next(), None);
    let notes = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    assert!(notes.starts_with("[a\\u{1b}] 3\nFAILED") && notes.contains("    3\n"), "{notes}");
}

#[test]
fn a_slow_reader_of_live_lines_loses_none() {
    let folder = Folder::with_list("a\nb\n");
    let child = folder.work("list --live -j 2", "seq 400000").spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_secs(1));
    let shown = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    for tag in ["[a] ", "[b] "] {
        let numbers = shown.lines().filter_map(|line| line.strip_prefix(tag)?.parse::<u32>().ok());
        assert!(numbers.eq(1..=400_000));
    }
}

#[test]
fn a_placeholder_that_only_gnu_parallel_has_gets_a_warning() {
    let output = Folder::with_list("a\n").work("list", "echo {#}").output().unwrap();
    let notes = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.stdout, b"{#}\n");
    assert!(notes.contains("warning: {#} is passed on as text"), "{notes}");
}
