//! `makespan work`, with real commands.

use std::fs;
use std::process::{Child, Command, Output, Stdio};

use tempfile::TempDir;

use crate::queues::named;
use crate::support::process::{Process, fails, makespan, sqlite};
use crate::support::*;

pub struct Folder(pub TempDir);

impl Folder {
    pub fn with_list(list: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.0.path().join("list"), list).unwrap();
        folder
    }

    /// Runs `script` with the ids as its arguments.
    pub fn work(&self, options: &str, script: &str) -> Command {
        let mut command = makespan(&["work"]);
        command.args(options.split_whitespace()).args(["--", "sh", "-c", script]);
        command.args([if script.contains("$0") { "{report}" } else { "sh" }, "{}"]);
        command.current_dir(&self.0).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap_or_default()
    }

    /// Waits for a script to have written its child's process id, and then for that child's end.
    pub async fn child_ends(&self, after: impl AsyncFnOnce()) {
        eventually("it runs", async || self.read("pid").ends_with('\n')).await;
        after().await;
        let state = || {
            Command::new("ps")
                .args(["-o", "stat=", "-p", self.read("pid").trim()])
                .output()
                .unwrap()
        };
        eventually("it ends", async || {
            matches!(state().stdout.trim_ascii().first(), None | Some(b'Z'))
        })
        .await;
    }
}

pub const HANGS: &str = "sleep 600 & echo $! > pid; wait";

pub async fn output(child: Child) -> (Option<i32>, String) {
    let Output { status, stderr, .. } =
        tokio::task::spawn_blocking(|| child.wait_with_output()).await.unwrap().unwrap();
    (status.code(), String::from_utf8(stderr).unwrap())
}

#[test]
fn ids_stay_text_output_stays_together_and_the_next_run_knows_the_times() {
    let folder = Folder::with_list("quick\n$(touch x) \u{1b}b\nslow\n");
    let script = r#"echo "$1"; [ "$1" != slow ] || sleep 1; sleep 0.1; echo "$1""#;
    let options = "list --timings t.json --save-timings t.json --chart c.svg -j";
    let first = folder.work(&format!("{options} 3"), script).output().unwrap();
    let (printed, notes) =
        (String::from_utf8(first.stdout).unwrap(), String::from_utf8(first.stderr).unwrap());
    assert!(
        first.status.success()
            && Vec::from_iter(printed.lines()).chunks(2).all(|pair| pair[0] == pair[1])
    );
    assert!(printed.contains("$(touch x) \u{1b}b") && !notes.contains('\u{1b}'));
    for expected in ["no such timings", "3 jobs: 3 succeeded", "too long to balance: slow"] {
        assert!(notes.contains(expected), "{notes}");
    }
    assert!(folder.read("c.svg").contains("slow: 1."));
    assert!(
        folder.work(&format!("{options} 1"), script).output().unwrap().stdout.starts_with(b"slow")
    );
    fails(&mut folder.work("list", "echo {}"), "as code");
    fails(
        makespan(&["work", "list", "--", "./missing"]).current_dir(&folder.0),
        "cannot run ./missing",
    );
}

#[test]
fn failed_and_flaky_jobs_are_named_and_the_rest_can_be_cancelled() {
    let folder = Folder::with_list("bad\nflaky\ngood\n");
    let script =
        r#"[ "$1" = good ] || { [ "$1" = flaky ] && [ -e flaky ]; } || { touch "$1"; exit 3; }"#;
    let notes =
        fails(&mut folder.work("list -j 2 --retries 1", script), "3 jobs: 2 succeeded, 1 failed");
    assert!(
        notes.contains("failed: bad")
            && notes.contains("flaky: flaky")
            && notes.contains("exit status: 3")
    );
    fails(&mut folder.work("list -j 1 --max-failures 1", "false"), "1 failed, 2 cancelled");
}

#[test]
fn a_batch_s_jobs_take_their_outcomes_and_times_from_its_report() {
    let folder = Folder::with_list(&String::from_iter((0..40).map(|job| format!("t{job}.rb\n"))));
    let script = r#"{ echo '<s>'; for id; do echo "<testcase file='$id' name='t' time='0.25'>"
        [ "$id" != t7.rb ] || { echo '<failure/>'; status=1; }; echo '</testcase>'; done; echo '</s>'; } > "$0"; exit $status"#;
    fails(
        &mut folder.work("list -j 2 --batch --reports kept --save-timings t.json", script),
        "39 succeeded, 1 failed",
    );
    assert_eq!(folder.read("t.json").matches(": 0.25").count(), 39);
    assert!((2..40).contains(&folder.0.path().join("kept").read_dir().unwrap().count()));
}

#[tokio::test]
async fn a_timeout_ends_the_whole_group_even_if_it_ignores_term() {
    let folder = Folder::with_list("a\n");
    let child = folder.work("list --timeout 1", &format!("trap '' TERM; {HANGS}")).spawn().unwrap();
    folder.child_ends(async || ()).await;
    let (code, notes) = output(child).await;
    assert!(code == Some(1) && notes.contains("timed out"), "{notes}");
}

#[tokio::test(flavor = "multi_thread")]
async fn sigterm_gives_the_job_back_and_a_lost_lease_stops_its_command() {
    let (api, folder) = (server().await, Folder::with_list("a\n"));
    let options = format!("list -j 1 --server {} --queue q --name w --lease-seconds 3", api.url());
    let child = folder.work(&options, HANGS).spawn().unwrap();
    let terminate = async || {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {}", child.id())])
                .status()
                .unwrap()
                .success()
        )
    };
    folder.child_ends(terminate).await;
    assert_eq!(output(child).await.0, Some(1));
    let job = &api.read("/v1/queues/q/jobs").await["jobs"][0];
    assert_eq!((&job["state"], &job["attempts"]), (&json!("queued"), &json!(0)));

    fs::remove_file(folder.0.path().join("pid")).unwrap();
    let child = folder.work(&options, &format!("[ -e pid ] || {{ {HANGS}; }}")).spawn().unwrap();
    folder
        .child_ends(async || _ = api.post("/v1/queues/q/leave", json!({"worker": "w"})).await)
        .await;
    let (code, notes) = output(child).await;
    assert!(code == Some(0) && notes.contains("lost its lease"), "{notes}");
}

#[tokio::test(flavor = "multi_thread")]
async fn every_node_fails_with_the_queue_unless_it_answers_for_its_own_jobs() {
    let (api, folder) = (server().await, Folder::with_list("a\nb\n"));
    let queue = api.queue(json!({"id": "q", "m": 7, "jobs": named(&["a", "b"])})).await;
    let taken = api.next(&queue, json!({"worker": "other"})).await;
    let node = |options: &str| {
        output(
            folder
                .work(&format!("{options} --server {} --queue q", api.url()), "true")
                .spawn()
                .unwrap(),
        )
    };
    assert_eq!(node("list --no-wait").await.0, Some(0));
    let waiting = node("");
    api.finish(&queue, "other", &taken, "failed", 1.0).await;
    assert_eq!([waiting.await.0, node("list").await.0, node("--no-wait").await.0], [Some(1); 3]);
    fs::write(folder.0.path().join("list"), "a\nc\n").unwrap();
    assert!(node("list").await.1.contains("without the job \"c\""));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restart_is_ridden_out_and_a_server_that_stays_away_fails_the_run() {
    let folder = Folder::with_list("a\n");
    let store = sqlite(&folder.0.path().join("db"));
    let mut server = Process::on(&store);
    let options = format!("list --server {} --lease-seconds 2 --queue", server.api.url());
    let child = folder
        .work(&format!("{options} q"), "echo >> runs; until [ -e go ]; do sleep 0.1; done")
        .spawn()
        .unwrap();
    eventually("it runs", async || folder.read("runs") == "\n").await;
    server.kill();
    pause(2500).await;
    let address = server.api.address.to_string();
    let mut server = Process::start(&mut makespan(&["--listen", &address, "--store", &store]));
    pause(2500).await;
    fs::write(folder.0.path().join("go"), "").unwrap();
    assert_eq!((output(child).await.0, folder.read("runs")), (Some(0), "\n".into()));

    let child = folder.work(&format!("{options} other --server-timeout 1"), HANGS).spawn().unwrap();
    folder.child_ends(async || server.kill()).await;
    let (code, notes) = output(child).await;
    assert!(code == Some(1) && notes.contains("the server has been away"), "{notes}");
}
