//! A real PostgreSQL in a temporary folder, on a free port, and never as root.

use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

const NOBODY: u32 = 65_534;
pub const PASSWORD: &str = "hunter2-secret";

pub struct Cluster {
    folder: tempfile::TempDir,
    owner: Option<u32>,
    pub port: u16,
}

/// Debian keeps the server's programs off the PATH.
fn program(name: &str) -> PathBuf {
    let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let installed = versions.map(|version| version.path().join("bin").join(name));
    let installed = installed.chain([Path::new("/usr/sbin").join(name)]);
    installed.filter(|path| path.exists()).max().unwrap_or_else(|| name.into())
}

pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

impl Cluster {
    fn empty(port: u16) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let owner = (folder.path().metadata().unwrap().uid() == 0).then_some(NOBODY);
        chown(folder.path(), owner, owner).unwrap();
        Self { folder, owner, port }
    }

    pub fn start() -> Self {
        let port = free_port();
        let cluster = Self::empty(port);
        std::fs::write(cluster.path().join("password"), PASSWORD).unwrap();
        cluster.run(
            "initdb",
            "-D data -U makespan -A scram-sha-256 --pwfile password --no-sync --locale C -E UTF8",
        );
        cluster.run("openssl", "req -x509 -newkey rsa:2048 -nodes -keyout data/server.key -out data/server.crt \
            -subj /CN=localhost -addext subjectAltName=DNS:localhost -addext basicConstraints=critical,CA:FALSE");
        let settings = format!(
            "port = {port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\nssl = on\n"
        );
        std::fs::write(cluster.path().join("data/postgresql.auto.conf"), settings).unwrap();
        cluster.run("pg_ctl", "-D data -l log -w start");
        cluster
    }

    /// Copies the running `source` into a folder of this cluster's.
    pub fn back_up(&self, source: &Self, options: &str) {
        self.run("pg_basebackup", &format!("-d {} -c fast --no-sync -D {options}", source.url()));
    }

    /// A streaming standby of this cluster.
    pub fn standby(&self, port: u16) -> Self {
        let standby = Self::empty(port);
        standby.back_up(self, "data --write-recovery-conf");
        standby.restart_with(&format!("port = {port}"));
        standby
    }

    pub fn catch_up_with(&self, primary: &Self) {
        let ask = |cluster: &Self, sql: &str| {
            let output = cluster.command("psql", &cluster.url()).args(["-Atc", sql]).output();
            String::from_utf8(output.unwrap().stdout).unwrap().trim().to_owned()
        };
        let end = ask(primary, "SELECT pg_current_wal_lsn()");
        let replayed = format!("SELECT pg_last_wal_replay_lsn() >= '{end}'");
        assert!((0..3000).any(|_| ask(self, &replayed) == "t"));
    }

    pub fn restart_with(&self, setting: &str) {
        let file = self.path().join("data/postgresql.auto.conf");
        std::fs::write(&file, std::fs::read_to_string(&file).unwrap() + setting + "\n").unwrap();
        let _ = self.command("pg_ctl", "-D data -w stop").output();
        self.run("pg_ctl", "-D data -l log -w start");
    }

    pub async fn sql(&self) -> tokio_postgres::Client {
        let connected = tokio_postgres::connect(&self.url(), tokio_postgres::NoTls).await;
        let (client, connection) = connected.unwrap();
        tokio::spawn(connection);
        client
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn url(&self) -> String {
        format!("postgres://makespan:{PASSWORD}@127.0.0.1:{}/postgres?sslmode=disable", self.port)
    }

    /// Runs one of PostgreSQL's programs in the cluster's folder.
    pub fn run(&self, name: &str, arguments: &str) {
        let output = self
            .command(name, arguments)
            .output()
            .expect("PostgreSQL and openssl must be installed");
        assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
    }

    pub fn command(&self, name: &str, arguments: &str) -> Command {
        let mut command = Command::new(program(name));
        command.args(arguments.split_whitespace()).current_dir(self.path());
        if let Some(owner) = self.owner {
            command.uid(owner).gid(owner);
        }
        command
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = self.command("pg_ctl", "-D data -m immediate stop").output();
    }
}
