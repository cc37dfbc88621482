//! Groups and priorities, reasons, errors and reruns.

use crate::queues::named;
use crate::support::process::{Process, makespan, sqlite};
use crate::support::*;

#[tokio::test]
async fn priorities_go_first_and_a_groups_jobs_keep_their_order() {
    let api = server().await;
    let jobs = json!([
        {"id": "flush", "size": 99, "priority": -1},
        {"id": "f::z", "size": 1, "group": "f"},
        {"id": "g::a", "size": 1, "group": "g", "priority": 5},
        {"id": "f::a", "size": 9, "group": "f"},
    ]);
    let queue = api.queue(json!({"jobs": jobs})).await;
    let taken = api.next(&queue, json!({"worker": "w", "max_jobs": 9})).await;
    assert_eq!(column(&taken["jobs"], "id"), json!(["g::a", "f::z", "f::a", "flush"]));
    assert_eq!(column(&taken["jobs"], "group"), json!(["g", "f", "f", null]));
    let listed = api.read(&format!("{queue}/jobs?group=g")).await;
    assert_eq!(column(&listed["jobs"], "priority"), json!([5]));
}

#[tokio::test]
async fn bad_groups_and_priorities_are_refused_by_name_and_apply_nothing() {
    let api = server().await;
    let body = |jobs: &Value| json!({"id": "q", "open": true, "jobs": jobs});
    let queue = api.queue(body(&json!([{"id": "a", "group": "g", "priority": 1}]))).await;
    for (job, code, mentioning) in [
        (json!({"id": "b", "group": ""}), "invalid-request", "jobs[1].group"),
        (json!({"id": "b", "priority": 101}), "invalid-request", "jobs[1].priority"),
        (json!({"id": "b", "priority": 0.5}), "invalid-request", "jobs[1].priority"),
        (json!({"id": "b", "group": "g"}), "invalid-request", "jobs[1].priority: expected 1"),
        (json!({"id": "a", "group": "h"}), "id-conflict", "group"),
    ] {
        let more = json!({"jobs": [{"id": "fine"}, job]});
        api.post(&format!("{queue}/jobs"), more).await.expect_problem(422, code, mentioning);
    }
    api.post("/v1/queues", body(&named(&["a"]))).await.expect_problem(422, "id-conflict", "group");
    assert_eq!(api.read(&queue).await["counts"]["queued"], 1);
}

#[tokio::test]
async fn messages_stay_text_and_past_the_total_are_dropped_and_never_refused() {
    let api = server().await;
    let jobs = Value::from_iter((0..1030).map(|at| json!({"id": at.to_string(), "group": "=g"})));
    let queue = api.queue(json!({"jobs": jobs})).await;
    let taken = api.next(&queue, json!({"worker": "w", "max_jobs": 2000})).await;
    let report = |bytes: usize| {
        let job = |at: u32| json!({"id": at.to_string(), "message": "=".repeat(bytes)});
        let jobs = Value::from_iter((0..1030).map(job));
        json!({"worker": "w", "report": {"lease": taken["lease"], "outcome": "failed", "jobs": jobs}})
    };
    let refused = api.post(&format!("{queue}/next"), report(8193)).await;
    refused.expect_problem(422, "invalid-request", "report.jobs[0].message");
    assert_eq!(api.next(&queue, report(8192)).await["verdict"], "failed");
    assert_eq!(api.read(&queue).await["dropped_messages"], 6);
    let last = &api.read(&format!("{queue}/jobs?search=1029")).await["jobs"][0];
    assert!(last["message"].as_str().unwrap().contains("dropped"));
    let csv = api.with("accept", "text/csv").get(&format!("{queue}/jobs?search=1000")).await.text;
    assert!(
        csv.contains("flaky,group,priority,message\n") && csv.contains(",'=g,0,'==="),
        "{csv:.200}"
    );
}

#[tokio::test]
async fn an_error_fails_a_queue_and_a_rerun_runs_only_what_is_in_doubt_across_kills() {
    let folder = tempfile::tempdir().unwrap();
    let start = || Process::on(&sqlite(&folder.path().join("db")));
    let server = start();
    let jobs = json!([{"id": "x", "size": 3}, {"id": "y", "size": 2}, {"id": "z", "size": 1}]);
    let queue = server.api.queue(json!({"id": "q", "history": "h", "jobs": jobs})).await;
    let rerun = async |api: &Api| {
        api.post(&format!("{queue}/rerun"), json!({"reruns": 0})).await.expect(200)
    };
    let mut taken = Vec::new();
    for worker in ["a", "b", "c"] {
        taken.push(server.api.next(&queue, json!({"worker": worker})).await);
    }
    server.api.finish(&queue, "a", &taken[0], "succeeded", 3.0).await;
    server.api.finish(&queue, "b", &taken[1], "succeeded", 2.0).await;
    assert_eq!(rerun(&server.api).await["reruns"], 0);
    server.api.finish(&queue, "c", &taken[2], "failed", 1.0).await;
    let error = json!({"worker": "b", "message": "teardown"});
    for _ in 0..2 {
        let answer = server.api.post(&format!("{queue}/errors"), error.clone()).await.expect(200);
        assert_eq!((&answer["errors"], &answer["verdict"]), (&json!([error]), &json!("failed")));
    }

    drop(server);
    let server = start();
    for _ in 0..2 {
        let again = rerun(&server.api).await;
        assert_eq!(
            (&again["reruns"], &again["counts"]["queued"], &again["errors"]),
            (&json!(1), &json!(2), &json!([]))
        );
    }
    drop(server);
    let server = start();
    let api = &server.api;
    let first = api.next(&queue, json!({"worker": "d"})).await;
    let second = api.finish(&queue, "d", &first, "succeeded", 20.0).await;
    assert_eq!(api.finish(&queue, "d", &second, "succeeded", 10.0).await["verdict"], "succeeded");
    assert_eq!(
        column(&api.read(&format!("{queue}/jobs?flaky=true")).await["jobs"], "id"),
        json!(["z"])
    );
    let timeline = api.read(&format!("{queue}/timeline")).await;
    assert_eq!(api.read("/v1/queues").await["queues"][0]["seconds"], timeline["seconds"]);
    assert_eq!(
        timeline["seconds"].as_f64(),
        timeline["reruns"][0].as_f64().map(|start| start + 20.0 + 10.0)
    );

    drop(server);
    let server = start();
    let runs = server.api.read("/v1/histories/h/runs").await["runs"].take();
    assert_eq!(
        [column(&runs, "queue"), column(&runs, "verdict"), column(&runs, "flaky")],
        [json!(["q"]), json!(["succeeded"]), json!([1])]
    );
    let flaky = json!([{"id": "z", "size": 10.0, "recent": [10.0], "flaky_runs": 1, "failed_runs": 0, "absent_runs": 0}]);
    assert_eq!(server.api.read("/v1/histories/h?sort=flaky").await["jobs"], flaky);
    assert_eq!(
        server.api.read("/v1/histories/h?sort=slowest").await["jobs"][2]["recent"],
        json!([2.0])
    );
}

#[tokio::test]
async fn an_error_that_no_job_answers_for_is_not_cleared_by_a_run_of_nothing() {
    let api = server().await;
    let queue = api.queue(json!({"jobs": named(&["x"])})).await;
    let taken = api.next(&queue, json!({"worker": "a"})).await;
    assert_eq!(api.finish(&queue, "a", &taken, "succeeded", 1.0).await["verdict"], "succeeded");
    api.post(&format!("{queue}/errors"), json!({"worker": "idle", "message": "boom"}))
        .await
        .expect(200);
    let again = api.post(&format!("{queue}/rerun"), json!({"reruns": 0})).await.expect(200);
    assert_eq!(again["counts"]["queued"], 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn every_node_says_why_a_job_failed_and_a_rerun_runs_only_that() {
    let (api, folder) = (server().await, tempfile::tempdir().unwrap());
    std::fs::write(folder.path().join("list"), "good\nbad\n").unwrap();
    let script = r#"echo "$1" >> ran; [ "$1" = good ] || [ -e mended ] || { printf 'no \033[2Jspace' >&2; exit 3; }"#;
    let work = |options: &[&str]| {
        let mut command = makespan(&["work", "list", "--server", &api.url(), "--queue", "q"]);
        command.args(options).args(["--", "sh", "-c", script, "sh"]).current_dir(folder.path());
        let output = command.output().unwrap();
        (output.status.success(), String::from_utf8(output.stderr).unwrap())
    };
    assert!(!work(&["--rerun-failed"]).0);
    std::fs::write(folder.path().join("mended"), "").unwrap();
    let (has_passed, notes) = work(&[]);
    assert!(!has_passed && notes.contains("    exit status: 3\n    no \\u{1b}[2Jspace"), "{notes}");
    let (has_passed, notes) = work(&["--rerun-failed"]);
    assert!(has_passed && notes.contains("flaky: bad"), "{notes}");
    let ran = std::fs::read_to_string(folder.path().join("ran")).unwrap();
    assert_eq!((ran.matches("good").count(), ran.matches("bad").count()), (1, 2));
}

#[test]
fn work_takes_groups_from_a_separator_a_folder_or_a_table() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("list"), "a/f::1\nb/g::1\na/f::2\nb/g::2\n").unwrap();
    std::fs::write(folder.path().join("list.csv"), "id,priority\nlate,-1\nearly,1\nusual,\n")
        .unwrap();
    let batch = |options: &[&str]| {
        let mut command = makespan(&["work", "-j", "1", "--batch"]);
        command.args(options).args(["--", "echo"]).current_dir(folder.path());
        String::from_utf8(command.output().unwrap().stdout).unwrap()
    };
    for rule in ["::", "folder"] {
        let line = batch(&["list", "--group-by", rule]);
        assert!(line.contains("a/f::1 a/f::2") && line.contains("b/g::1 b/g::2"), "{line}");
    }
    assert_eq!(batch(&["list.csv"]), "early usual late\n");
}
