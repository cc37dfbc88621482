//! What `work` and `plan` do with commands: their evidence, their output and their signals.

use std::fs::{self, File};
use std::io::Write;
use std::process::{Command, Stdio};

use crate::support::process::{BINARY, clean_command, fails, makespan};
use crate::support::*;
use crate::work::{Folder, HANGS, output};

fn files(count: usize) -> Folder {
    Folder::with_list(&String::from_iter((0..count).map(|job| format!("t{job}.rb\n"))))
}

/// A runner that does `odd` before each file, and logs its commands.
fn runner(odd: &str) -> String {
    format!(
        r#"echo >> commands; exec 3> "$0"; trap 'echo "</testsuite>" >&3' EXIT; echo '<testsuite>' >&3
        for id; do {odd}; echo "<testcase file='$id' name='t'/>" >&3; done"#
    )
}

fn signal(name: &str, process: impl ToString) {
    let kill = format!("kill -{name} {}", process.to_string());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[test]
fn only_the_guilty_job_fails_and_a_job_that_no_report_shows_is_named() {
    let folder = files(40);
    let odd = r#"[ $id != t7.rb ] || exit 1; [ $id != t30.rb ] || continue"#;
    let notes = fails(
        &mut folder.work("list -j 1 --batch --retries 1", &runner(odd)),
        "38 succeeded, 1 failed, 1 skipped",
    );
    assert!(notes.contains("failed: t7.rb") && notes.contains("unconfirmed: t30.rb"), "{notes}");
    assert!(!notes.contains("flaky"), "{notes}");
    fails(&mut folder.work("list --batch", ": $0"), "wrote no report");

    let folder = files(500);
    fails(&mut folder.work("list -j 1 --batch", &runner("exit 1")), "500 failed");
    assert!(folder.read("commands").len() < 60);
}

#[test]
fn a_status_can_mean_that_there_was_nothing_to_run() {
    let folder = files(3);
    let skipping = folder.work("list --skip-status 5", "exit 5").output().unwrap();
    assert!(
        skipping.status.success()
            && String::from_utf8_lossy(&skipping.stderr).contains("3 skipped")
    );
    let no_test = "no report shows any test";
    fails(&mut folder.work("list --batch --skip-status 5", ": $0; exit 5"), no_test);
    fails(&mut folder.work("list --batch", &runner("continue")), no_test);
    for (status, expected) in [(5, 0), (4, 4)] {
        let mut plan = makespan(&[
            "plan",
            "list",
            "--list",
            "-m",
            "1",
            "--machine",
            "0",
            "--skip-status",
            "5",
        ]);
        plan.args(["--", "sh", "-c", &format!("exit {status}"), "sh"]).current_dir(&folder.0);
        assert_eq!(plan.status().unwrap().code(), Some(expected));
    }
    fs::write(folder.0.path().join("t.json"), "").unwrap();
    fails(
        makespan(&["plan", "list", "--timings", "t.json", "-m", "2"]).current_dir(&folder.0),
        "is empty",
    );
}

#[test]
fn output_is_whole_or_the_run_fails() {
    let folder = Folder::with_list("##[error]x\n");
    let done =
        folder.work("list", "echo one >&2; echo two > /dev/stderr; seq 200000").output().unwrap();
    let notes = String::from_utf8(done.stderr).unwrap();
    assert!(notes.starts_with("one\ntwo\n") && !notes.contains("##["), "{notes}");
    assert_eq!(done.stdout.iter().filter(|&&byte| byte == b'\n').count(), 200_000);
    let full = File::create("/dev/full").unwrap();
    fails(folder.work("list", "echo x").stdout(full), "No space left");
    fails(
        folder.work("list", "seq 200000").env("TMPDIR", "missing"),
        "cannot keep a command's output",
    );
}

#[tokio::test]
async fn a_hang_up_leaves_no_orphan_and_a_second_interrupt_kills() {
    for (signals, script) in [
        (&["HUP"][..], HANGS.to_owned()),
        (&["INT", "INT"], format!("trap 'touch term' TERM; (trap '' TERM; {HANGS}) & wait; wait")),
    ] {
        let folder = Folder::with_list("a\n");
        let mut work = clean_command("env");
        work.args(["--default-signal", BINARY, "work", "list", "--", "sh", "-c", &script, "sh"]);
        let child = work.current_dir(&folder.0).stderr(Stdio::piped()).spawn().unwrap();
        let interrupt = async || {
            signal(signals[0], child.id());
            if let Some(second) = signals.get(1) {
                eventually("it is asked to end", async || folder.0.path().join("term").exists())
                    .await;
                signal(second, child.id());
            }
        };
        folder.child_ends(interrupt).await;
        assert_eq!(output(child).await.0, Some(1));
    }
}

#[tokio::test]
async fn ctrl_z_stops_the_commands_too() {
    let folder = Folder::with_list("a\n");
    let child = folder.work("list", HANGS).spawn().unwrap();
    let is_stopped = |process: &str| {
        fs::read_to_string(format!("/proc/{}/stat", process.trim())).unwrap().contains(") T ")
    };
    let suspend = async || {
        signal("TSTP", child.id());
        let both = [folder.read("pid"), child.id().to_string()];
        eventually("both stop", async || both.iter().all(|process| is_stopped(process))).await;
        signal("CONT", child.id());
        eventually("it goes on", async || !is_stopped(&folder.read("pid"))).await;
        signal("TERM", child.id());
    };
    folder.child_ends(suspend).await;
    assert_eq!(output(child).await.0, Some(1));
}

#[tokio::test]
async fn runs_that_share_a_timing_file_keep_each_others_times() {
    let folder = Folder::with_list("a\n");
    fs::write(folder.0.path().join("other"), "b\n").unwrap();
    let slow = folder
        .work(
            "list --save-timings t.json",
            "touch started; until [ -e t.json ]; do sleep 0.05; done",
        )
        .spawn()
        .unwrap();
    eventually("it runs", async || folder.0.path().join("started").exists()).await;
    assert!(folder.work("other --save-timings t.json", "true").output().unwrap().status.success());
    assert_eq!(output(slow).await.0, Some(0));
    assert!(folder.read("t.json").contains("\"a\"") && folder.read("t.json").contains("\"b\""));
}

#[tokio::test]
async fn an_overlong_list_is_refused_before_its_end() {
    let mut child =
        files(0).work("-", "true").current_dir(".").stdin(Stdio::piped()).spawn().unwrap();
    let mut input = std::io::BufWriter::new(child.stdin.take().unwrap());
    assert!((0..2_000_000).any(|id| writeln!(input, "{id}").is_err()));
    assert!(output(child).await.1.contains("more than 1000000 jobs"));
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn commands_end_with_a_node_that_is_killed() {
    let folder = Folder::with_list("a\n");
    let mut child = folder.work("list", HANGS).spawn().unwrap();
    folder.child_ends(async || child.kill().unwrap()).await;
    child.wait().unwrap();
}
