//! The SQLite file under a running server: moved, linked, filled and backed up.

use std::fs;
use std::path::Path;

use crate::storage::fixture_in;
use crate::support::process::{Process, fails, makespan, serve, sqlite, succeeds};
use crate::support::*;

#[tokio::test]
async fn nothing_is_answered_once_the_file_has_left_its_path() {
    let changes: [fn(&Path); 3] = [
        |folder| fs::remove_file(folder.join("db")).unwrap(),
        |folder| fs::remove_file(folder.join("db-wal")).unwrap(),
        |folder| fs::rename(folder.join("other"), folder.join("db")).unwrap(),
    ];
    for change in changes {
        let folder = tempfile::tempdir().unwrap();
        let store = fixture_in(folder.path());
        fs::copy(folder.path().join("db"), folder.path().join("other")).unwrap();
        let (server, job) = (Process::on(&store), json!({"id": "j", "size": 1}));
        server.api.job("/v1/sessions/greedy", job.clone()).await.expect(201);
        server.api.place("/v1/sessions/adaptive", &[1.0]).await;
        change(folder.path());
        server.api.job("/v1/sessions/adaptive", job.clone()).await.expect(503);
        server.api.job("/v1/sessions/greedy", job).await.expect(503);
        server.api.get("/readyz").await.expect(503);
        eventually("it says why", async || server.log().contains("moved or replaced")).await;
        server.stop().await;
        // The file that was moved in is not mixed with the log of the one before.
        if !folder.path().join("other").exists() {
            assert_eq!(Process::on(&store).api.read("/v1/sessions/greedy").await["jobs"], 40);
        }
    }
}

#[test]
fn a_file_in_use_is_refused_under_any_name() {
    let folder = tempfile::tempdir().unwrap();
    let [file, dangling, hard] = ["db", "dangling", "hard"].map(|name| folder.path().join(name));
    std::os::unix::fs::symlink("db", &dangling).unwrap();
    let _server = Process::on(&sqlite(&dangling));
    fs::hard_link(&file, &hard).unwrap();
    fs::remove_file(folder.path().join("db.lock")).unwrap();
    for name in [file, dangling, hard] {
        fails(&mut serve(&sqlite(&name)), "in use by another makespan");
    }
}

/// Fills the store, restarts, and frees it by deletes alone.
async fn check_filling(start: impl Fn() -> Process) {
    let mut server = start();
    let (mut paths, mut next) = (Vec::new(), 0..);
    for _ in 0..3 {
        paths.push(server.api.session(json!({"m": 2})).await);
    }
    let mut post = async |api: &Api, path: &str, count| {
        let job = |id: usize| json!({"id": format!("{id:0>1000}"), "size": 1});
        api.batch(path, json!({"jobs": Vec::from_iter(next.by_ref().take(count).map(job))}))
            .await
            .status
    };
    for count in [100, 10, 1] {
        for path in paths.iter().cycle() {
            if post(&server.api, path, count).await == 503 {
                break;
            }
        }
    }
    server.api.get("/readyz").await.expect(503);
    let kept = server.api.assignments(&paths[2]).await;
    server.kill();
    let server = start();
    assert_eq!(server.api.assignments(&paths[2]).await, kept);
    for path in &paths[..2] {
        server.api.delete(path).await.expect(204);
    }
    eventually("it takes writes", async || post(&server.api, &paths[2], 100).await == 200).await;
    server.api.read("/readyz").await;
}

#[tokio::test]
async fn a_database_at_the_limit_on_a_file_s_size_can_be_freed() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"ulimit -f 4000 && exec "$0" --listen 127.0.0.1:0 --store "$1""#;
    let arguments = ["-c", script, process::BINARY, &sqlite(&folder.path().join("db"))];
    check_filling(|| Process::start(process::clean_command("sh").args(arguments))).await;
}

#[tokio::test]
#[ignore = "needs unshare and nsenter, and the right to make a user namespace"]
async fn a_disk_that_the_database_filled_can_be_freed() {
    use tokio::io::AsyncReadExt;

    let folder = tempfile::tempdir().unwrap();
    let script = r#"mount -t tmpfs -o size=6m tmpfs "$0" && echo && exec cat"#;
    let mut disk = tokio::process::Command::new("unshare");
    disk.args(["--map-root-user", "--mount", "sh", "-c", script]).arg(folder.path());
    let piped = std::process::Stdio::piped;
    let mut disk = disk.stdin(piped()).stdout(piped()).spawn().unwrap();
    disk.stdout.take().unwrap().read_u8().await.unwrap();
    let (holder, store) = (disk.id().unwrap().to_string(), sqlite(&folder.path().join("db")));
    check_filling(|| {
        let mut command = process::clean_command("nsenter");
        command.args([
            "-t",
            &holder,
            "--user",
            "--mount",
            "--preserve-credentials",
            process::BINARY,
        ]);
        Process::start(command.args(["--listen", "127.0.0.1:0", "--store", &store]))
    })
    .await;
}

#[tokio::test]
async fn a_backup_of_a_running_server_restores_and_can_be_repeated() {
    let folder = tempfile::tempdir().unwrap();
    let (store, path) = (fixture_in(folder.path()), "/v1/sessions/greedy");
    let server = Process::on(&store);
    let backup = |name: &str| {
        let mut command = makespan(&["backup", name, "--store", &store]);
        command.current_dir(&folder);
        command
    };
    for _ in 0..2 {
        server.api.place(path, &[1.0]).await;
        assert_eq!(succeeds(&mut backup("copy")), "wrote copy\n");
        let restored = Process::on(&sqlite(&folder.path().join("copy")));
        assert_eq!(restored.api.assignments(path).await, server.api.assignments(path).await);
        restored.api.place(path, &[2.0]).await;
        fails(&mut backup("copy"), "in use");
    }
    fs::write(folder.path().join("notes"), "mine").unwrap();
    fails(&mut backup("notes"), "no earlier backup");
    fails(&mut backup("db"), "the database itself");
}
