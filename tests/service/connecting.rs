//! PostgreSQL as it is deployed: variables, several hosts, poolers.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use crate::support::postgres::{Cluster, PASSWORD};
use crate::support::process::{Process, fails, serve};
use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_silent_host_a_password_in_a_variable_and_a_role_without_rights() {
    let (cluster, silent) = (Cluster::start(), TcpListener::bind("127.0.0.1:0").await.unwrap());
    cluster.sql().await.batch_execute("CREATE ROLE guest LOGIN PASSWORD 'x'").await.unwrap();
    fails(&mut serve(&cluster.url().replace(&format!("makespan:{PASSWORD}"), "guest:x")), "GRANT");

    let hosts = format!("@{},", silent.local_addr().unwrap());
    let url = cluster.url().replace(&format!(":{PASSWORD}@"), &hosts) + "&connect_timeout=1";
    fails(&mut serve(&url), "PGPASSWORD");
    let server = Process::start(serve(&url).env("PGPASSWORD", PASSWORD));
    server.api.read("/readyz").await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn locked_sessions_hold_up_neither_readiness_nor_other_sessions() {
    let cluster = Cluster::start();
    let (server, db) = (Process::on(&(cluster.url() + "&pool_size=4")), cluster.sql().await);
    let mut paths = Vec::new();
    for _ in 0..16 {
        paths.push(server.api.session(json!({"m": 2})).await);
    }
    db.batch_execute("BEGIN; SELECT FROM makespan_logs FOR UPDATE").await.unwrap();
    let mut posts = tokio::task::JoinSet::new();
    for path in paths {
        let api = server.api.clone();
        posts.spawn(async move { api.job(&path, json!({"size": 1})).await.status });
    }
    let waiters = async || db.query("SELECT FROM pg_locks WHERE NOT granted", &[]).await.unwrap();
    eventually("they wait", async || !waiters().await.is_empty()).await;
    pause(200).await;
    server.api.read("/readyz").await;
    server.api.place(&server.api.session(json!({"m": 2})).await, &[1.0]).await;
    db.batch_execute("COMMIT").await.unwrap();
    assert_eq!(posts.join_all().await, [201; 16]);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_database_that_cannot_hold_every_id_is_refused_at_the_start() {
    let cluster = Cluster::start();
    let create = "CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0";
    cluster.sql().await.batch_execute(create).await.unwrap();
    fails(&mut serve(&cluster.url().replace("/postgres?", "/latin?")), "its encoding is LATIN1");
}

#[tokio::test(flavor = "multi_thread")]
async fn direct_tls_names_its_protocol() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let url = format!("postgres://u@{address}/d?sslmode=verify-full&sslnegotiation=direct");
    let start = tokio::task::spawn_blocking(move || fails(&mut serve(&url), "cannot open"));
    let (mut stream, _) = listener.accept().await.unwrap();
    let mut head = [0; 5];
    stream.read_exact(&mut head).await.unwrap();
    let mut hello = vec![0; u16::from_be_bytes([head[3], head[4]]).into()];
    stream.read_exact(&mut hello).await.unwrap();
    stream.shutdown().await.unwrap();
    assert!(hello.windows(11).any(|bytes| bytes == b"\x0apostgresql"));
    start.await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn all_tables_may_be_published() {
    let cluster = Cluster::start();
    cluster.sql().await.batch_execute("CREATE PUBLICATION p FOR ALL TABLES").await.unwrap();
    let server = Process::on(&cluster.url());
    server.api.read("/readyz").await;
    let session = server.api.session(json!({"m": 2})).await;
    server.api.place(&session, &[1.0]).await;
    server.api.delete(&session).await.expect(204);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn pgbouncer_works_in_session_mode_and_is_refused_in_transaction_mode() {
    let (cluster, port) = (Cluster::start(), postgres::free_port());
    let target = format!(
        "host=127.0.0.1 port={} dbname=postgres user=makespan password={PASSWORD}",
        cluster.port
    );
    let settings = format!(
        "[databases]\nsession = {target} pool_mode=session\ntransaction = {target} pool_mode=transaction\n\
         [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
    );
    std::fs::write(cluster.path().join("pooler.ini"), settings).unwrap();
    let mut pooler = tokio::process::Command::from(cluster.command("pgbouncer", "-q pooler.ini"));
    let _pooler = pooler.kill_on_drop(true).spawn().unwrap();
    eventually("it listens", async || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok())
        .await;

    let url = |mode: &str| format!("postgres://makespan@127.0.0.1:{port}/{mode}");
    fails(&mut serve(&url("transaction")), "PgBouncer with pool_mode = transaction");
    let server = Process::on(&url("session"));
    server.api.place(&server.api.session(json!({"m": 2})).await, &[1.0]).await;
}
