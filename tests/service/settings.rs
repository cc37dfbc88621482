use crate::support::process::{Process, fails, makespan, serve, succeeds};
use crate::support::*;

#[tokio::test]
async fn flags_beat_variables_which_beat_the_file_and_sqlite_is_the_default() {
    let folder = tempfile::tempdir().unwrap();
    let settings = "listen = 'from-file'\napi_keys = ['a:file']\n[limits]\nsessions_per_tenant = 1";
    std::fs::write(folder.path().join("my.toml"), settings).unwrap();
    let mut command = makespan(&["--config", "my.toml", "--listen", "127.0.0.1:0"]);
    command.env("MAKESPAN_LISTEN", "from-variable").env("MAKESPAN_API_KEYS", "a:one, b:two");
    // Kubernetes sets this for a service named makespan.
    let server = Process::start(command.env("MAKESPAN_PORT", "tcp://x").current_dir(&folder));
    server.api.with("authorization", "Bearer file").get("/v1/sessions").await.expect(401);
    let api = server.api.with("authorization", "Bearer two");
    api.session(json!({"m": 1})).await;
    api.post("/v1/sessions", json!({"m": 1})).await.expect(429);
    assert!(folder.path().join("makespan.db").exists());

    let mut health = makespan(&["health"]);
    health.env("MAKESPAN_LISTEN", api.address.to_string());
    assert_eq!(succeeds(&mut health), "ready\n");
    drop(server);
    fails(&mut health, "error sending request");
}

#[test]
fn a_bad_setting_stops_the_start_by_name_and_shows_no_secret() {
    for (variable, value, mentioning) in [
        (
            "MAKESPAN_LIMITS_CONNECTIONS",
            "many",
            "limits.connections (MAKESPAN_LIMITS_CONNECTIONS): expected an integer",
        ),
        (
            "MAKESPAN_LIMITS_CONNECTIONS",
            "0",
            "limits.connections (MAKESPAN_LIMITS_CONNECTIONS): expected an integer from 1",
        ),
        ("MAKESPAN_LIMITS_CONECTIONS", "5", "did you mean MAKESPAN_LIMITS_CONNECTIONS"),
        ("MAKESPAN_LOG_FORMAT", "xml", "log.format"),
        ("MAKESPAN_CORS_ORIGINS", "*", "cors_origins"),
        ("MAKESPAN_API_KEYS", "s3cret", "entry 1: expected name:key"),
        ("MAKESPAN_API_KEYS", "a:s3cret,b:s3cret", "entry 2: another tenant"),
        ("MAKESPAN_API_KEYS_FILE", "/dev/null", "holds no key"),
    ] {
        assert!(!fails(serve("memory").env(variable, value), mentioning).contains("s3cret"));
    }
    for store in [
        "mysql://u:s3cret@h/d",
        "postgres://u:s3cret@h:port/d",
        "postgres://u:s3cret@h/d?sslmode=no",
    ] {
        assert!(!fails(&mut serve(store), "store").contains("s3cret"));
    }
    fails(&mut makespan(&["--listen", "8080"]), "listen: ");
    for (settings, mentioning) in
        [("[limits]\nsockets = 1", "limits.sockets"), ("\napi_keys = [a:s3cret]", "line 2")]
    {
        let message = makespan::server::Config::from_toml(settings).err().unwrap().to_string();
        assert!(message.contains(mentioning) && !message.contains("s3cret"), "{message}");
    }
}

#[test]
fn without_keys_it_will_not_listen_beyond_loopback() {
    fails(
        &mut makespan(&["--listen", "0.0.0.0:0", "--store", "memory"]),
        "MAKESPAN_API_KEYS=name:key, or allow_anonymous",
    );
}

#[tokio::test]
async fn the_client_s_key_on_a_server_without_keys_draws_a_warning() {
    let server = Process::start(serve("memory").env("MAKESPAN_API_KEY", "s3cret"));
    assert!(server.log().contains("set MAKESPAN_API_KEYS") && !server.log().contains("s3cret"));
}

#[tokio::test]
async fn the_image_s_health_check_follows_the_server_s_own_flags() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let binary = folder.path().join("makespan");
    std::fs::hard_link(process::BINARY, &binary).unwrap();
    let command = |arguments: &[&str]| {
        let mut command = process::clean_command(binary.to_str().unwrap());
        command.args(arguments).env("MAKESPAN_LISTEN", "127.0.0.1:1");
        command
    };
    let listen = format!("127.0.0.1:{}", postgres::free_port());
    let server = Process::start(&mut command(&["serve", "--listen", &listen, "--store", "memory"]));
    assert_eq!(succeeds(&mut command(&["health", "--running"])), "ready\n");
    drop(server);
    fails(&mut command(&["health", "--running"]), "no server runs here");
}
