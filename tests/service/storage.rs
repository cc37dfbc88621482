//! The database file: older ones open, and unsound ones are left alone.

use std::path::Path;

use rusqlite::Connection;

use crate::support::history::{assert_uninterrupted, one_of_each, path_of, size_of};
use crate::support::process::{Process, fails, makespan, serve, sqlite, succeeds};
use crate::support::*;

const FORMAT_1: &[u8] = include_bytes!("../data/format-1.db");
const ALGORITHMS_OF_FORMAT_1: usize = 6;

/// Checks a store that holds the fixture's sessions against what the release that wrote it
/// answered, and finishes them.
pub async fn continue_fixture(api: &Api) {
    let answered: Value = serde_json::from_str(include_str!("../data/format-1.json")).unwrap();
    assert_eq!(
        column(&api.read("/v1/sessions").await["sessions"], "created_at"),
        column(&answered["sessions"], "created_at")
    );
    for session in one_of_each(80).into_iter().take(ALGORITHMS_OF_FORMAT_1) {
        let (path, id) = (path_of(&session), session["id"].as_str().unwrap());
        let first = &answered["assignments"][id];
        assert_eq!(&Value::from(api.assignments(&path).await), first);
        assert_eq!(
            api.job(&path, json!({"id": first[1]["id"], "size": first[1]["size"]}))
                .await
                .expect(200),
            first[1]
        );
        api.place(&path, &Vec::from_iter((40..80).map(size_of))).await;
        assert_eq!(api.read(&format!("{path}/result")).await["complete"], true);
        // A later `adaptive` may place better than the one that began this session.
        if id != "adaptive" {
            assert_uninterrupted(&session, &api.assignments(&path).await).await;
        }
    }
}

pub fn fixture_in(folder: &Path) -> String {
    std::fs::write(folder.join("db"), FORMAT_1).unwrap();
    sqlite(&folder.join("db"))
}

#[tokio::test]
async fn a_database_of_format_1_opens_and_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let server = Process::on(&fixture_in(folder.path()));
    assert_eq!(server.api.metric("resident_sessions").await, 0.0);
    continue_fixture(&server.api).await;
}

#[test]
fn a_newer_damaged_or_foreign_file_is_refused_and_left_untouched() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("db");
    let altered = |sql: &str| {
        fixture_in(folder.path());
        Connection::open(&file).unwrap().execute_batch(sql).unwrap();
        std::fs::read(&file).unwrap()
    };
    let scribbled = [&FORMAT_1[..4096], &[0xff; 4096], &FORMAT_1[8192..]].concat();
    for (content, advice) in [
        (altered("PRAGMA user_version = 99"), "run a newer makespan"),
        (altered("PRAGMA application_id = 7"), "another program's"),
        (FORMAT_1[..FORMAT_1.len() / 2].to_vec(), "restore a backup"),
        (scribbled, "restore a backup"),
        (b"notes, and no database".to_vec(), "restore a backup"),
        (b"x".to_vec(), "restore a backup"),
    ] {
        std::fs::write(&file, &content).unwrap();
        fails(&mut serve(&sqlite(&file)), advice);
        assert!(std::fs::read(&file).unwrap() == content);
    }
    let missing = folder.path().join("none");
    let user = rustix::process::geteuid().as_raw();
    let advice = format!("user id {user} must be able to write to {}", missing.display());
    fails(&mut serve(&sqlite(&missing.join("db"))), &advice);
}

#[tokio::test]
async fn damaged_jobs_are_an_error_for_their_session_alone_and_can_be_deleted() {
    for damage in ["UPDATE runs SET data = zeroblob(length(data))", "DELETE FROM runs"] {
        let folder = tempfile::tempdir().unwrap();
        let store = fixture_in(folder.path());
        let sql = format!("{damage} WHERE session = 2 AND first_index = 1");
        assert_eq!(Connection::open(folder.path().join("db")).unwrap().execute(&sql, []), Ok(1));
        let server = Process::on(&store);
        server
            .api
            .job("/v1/sessions/greedy", json!({"size": 1}))
            .await
            .expect_problem(500, "internal", "log");
        eventually("the cause is logged", async || server.log().contains("damaged data")).await;
        server.api.place("/v1/sessions/adaptive", &[1.0]).await;
        server.api.delete("/v1/sessions/greedy").await.expect(204);
    }
}

#[tokio::test]
async fn only_a_retention_time_deletes_sessions() {
    let folder = tempfile::tempdir().unwrap();
    let store = fixture_in(folder.path());
    Connection::open(folder.path().join("db"))
        .unwrap()
        .execute_batch("UPDATE sessions SET written_at = 0")
        .unwrap();
    let mut keeping = serve(&store);
    let keeper = Process::start(keeping.env("MAKESPAN_FINISHED_QUEUE_RETENTION_SECONDS", "1"));
    let api = &keeper.api;
    // Finished queues go last, so once this one has gone, the sessions have had their turn.
    let witness = api.queue(json!({"open": true})).await;
    api.post(&format!("{witness}/close"), json!({})).await.expect(200);
    eventually("retention has run", async || api.read("/v1/queues").await["queues"] == json!([]))
        .await;
    let kept = api.read("/v1/sessions").await;
    assert_eq!(kept["sessions"].as_array().unwrap().len(), ALGORITHMS_OF_FORMAT_1);
    api.place("/v1/sessions/greedy", &[1.0]).await;
    keeper.stop().await;

    let server = Process::start(serve(&store).env("MAKESPAN_RETENTION_SECONDS", "3600"));
    let ids = async || column(&server.api.read("/v1/sessions").await["sessions"], "id");
    eventually("the old ones go", async || ids().await == json!(["greedy"])).await;
}

#[tokio::test]
async fn copy_can_be_repeated_and_overwrites_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (from, to) = (fixture_in(folder.path()), sqlite(&folder.path().join("copy")));
    let mut copy = makespan(&["copy", "--from", &from, "--to", &to]);
    assert_eq!(
        succeeds(&mut copy),
        "copied 6 sessions; 0 were there already; verified all 240 jobs\n"
    );
    assert!(succeeds(&mut copy).starts_with("copied 0 sessions; 6 were there"));
    continue_fixture(&Process::on(&to).api).await;
    fails(&mut copy, "nothing was copied");
    assert_eq!(Process::on(&to).api.read("/v1/sessions/greedy").await["jobs"], 80);
    fails(
        &mut makespan(&["copy", "--from", &format!("{from}-typo"), "--to", &to]),
        "does not exist",
    );
}

/// Later releases may add fields.
#[track_caller]
fn assert_includes(answer: &Value, earlier: &Value, path: &str) {
    match earlier {
        Value::Object(fields) => {
            for (name, field) in fields {
                assert_includes(&answer[name], field, &format!("{path}.{name}"));
            }
        }
        Value::Array(items) => {
            assert_eq!(answer.as_array().map(Vec::len), Some(items.len()), "{path}");
            for (at, item) in items.iter().enumerate() {
                assert_includes(&answer[at], item, &format!("{path}[{at}]"));
            }
        }
        _ => assert_eq!(answer, earlier, "{path}"),
    }
}

pub fn fixture(format: u32, ending: &str) -> Vec<u8> {
    std::fs::read(format!("tests/data/format-{format}.{ending}")).unwrap()
}

/// Checks a store that holds a fixture against what was answered then, and finishes its queue.
pub async fn continue_fixture_with_queues(api: &Api, format: u32) {
    let answered: Value = serde_json::from_slice(&fixture(format, "json")).unwrap();
    for (path, answer) in answered["reads"].as_object().unwrap() {
        assert_includes(&api.read(path).await, answer, path);
    }
    let mut taken = api.next("/v1/queues/running", json!({"worker": "holder"})).await;
    assert_includes(&taken, &answered["held"], "held");
    while taken["status"] == "work" {
        taken = api.finish("/v1/queues/running", "holder", &taken, "succeeded", 1.0).await;
    }
    assert_eq!(
        (&taken["verdict"], &api.read("/v1/histories/h").await["runs"]),
        (&json!("succeeded"), &json!(3))
    );
    if format < 4 {
        api.cluster(json!({"id": "disks", "machines": [{"id": "a"}]})).await;
    }
    assert_eq!(api.job("/v1/clusters/disks", json!({"size": 1})).await.expect(201)["machine"], "a");
}

#[tokio::test]
async fn databases_of_later_formats_open_and_go_on() {
    for format in 2..=5 {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("db"), fixture(format, "db")).unwrap();
        let server = Process::on(&sqlite(&folder.path().join("db")));
        continue_fixture_with_queues(&server.api, format).await;
    }
}

#[tokio::test]
async fn copy_does_not_count_initial_loads_as_a_job() {
    let folder = tempfile::tempdir().unwrap();
    let [from, to] = ["db", "copy"].map(|name| sqlite(&folder.path().join(name)));
    let server = Process::on(&from);
    let session = server.api.session(json!({"m": 2, "initial_loads": [1, 2]})).await;
    server.api.place(&session, &[1.0, 2.0]).await;
    server.stop().await;
    let printed = succeeds(&mut makespan(&["copy", "--from", &from, "--to", &to]));
    assert!(printed.contains("verified all 2 jobs"), "{printed}");
}
