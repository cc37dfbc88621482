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
    installed.filter(|path| path.exists()).max().unwrap_or_else(|| name.into())
}

impl Cluster {
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let owner = (folder.path().metadata().unwrap().uid() == 0).then_some(NOBODY);
        chown(folder.path(), owner, owner).unwrap();
        std::fs::write(folder.path().join("password"), PASSWORD).unwrap();
        let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let cluster = Self { folder, owner, port };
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

    fn command(&self, name: &str, arguments: &str) -> Command {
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
