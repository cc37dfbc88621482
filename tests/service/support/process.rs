//! The real binary.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, mpsc};

use super::{Api, eventually};

pub const BINARY: &str = env!("CARGO_BIN_EXE_makespan");

/// `program` without the settings of whoever runs the tests.
pub fn clean_command(program: &str) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("MAKESPAN_")) {
        command.env_remove(name);
    }
    // On two cores the default is one thread, which would hide races.
    command.env("MAKESPAN_WORKER_THREADS", "2");
    command
}

pub fn makespan(arguments: &[&str]) -> Command {
    let mut command = clean_command(BINARY);
    command.args(arguments);
    command
}

pub fn serve(store: &str) -> Command {
    makespan(&["serve", "--listen", "127.0.0.1:0", "--store", store])
}

pub fn sqlite(path: &Path) -> String {
    format!("sqlite://{}", path.display())
}

/// Standard output of a command that must succeed in silence.
#[track_caller]
pub fn succeeds(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(
        (output.status.code(), String::from_utf8_lossy(&output.stderr)),
        (Some(0), "".into())
    );
    String::from_utf8(output.stdout).unwrap()
}

/// Standard error of a command that must fail and say `mentioning`.
#[track_caller]
pub fn fails(command: &mut Command, mentioning: &str) -> String {
    let output = command.output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(1) && message.contains(mentioning),
        "{}: {message}",
        output.status
    );
    message
}

/// A server process; dropping it is a SIGKILL.
pub struct Process {
    child: Child,
    pub api: Api,
    log: Arc<Mutex<String>>,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let (log, (started, address)) = (Arc::new(Mutex::new(String::new())), mpsc::channel());
        let (stderr, written) = (child.stderr.take().unwrap(), log.clone());
        std::thread::spawn(move || {
            for line in BufReader::new(stderr).lines().map_while(Result::ok) {
                *written.lock().unwrap() += &format!("{line}\n");
                if let Some((_, rest)) = line.split_once("listening on http://") {
                    started.send(rest.split([' ', '"']).next().unwrap().parse().unwrap()).unwrap();
                }
            }
        });
        let address =
            address.recv().unwrap_or_else(|_| panic!("no start: {}", log.lock().unwrap()));
        Self { child, api: Api::new(address), log }
    }

    pub fn on(store: &str) -> Self {
        Self::start(&mut serve(store))
    }

    pub fn pid(&self) -> String {
        self.child.id().to_string()
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.pid());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// SIGSTOP, and the wait for it to reach every thread. Needs Linux's `/proc`.
    pub async fn freeze(&self) {
        self.signal("STOP");
        let all_stopped = async || {
            let threads = std::fs::read_dir(format!("/proc/{}/task", self.pid())).unwrap();
            threads
                .filter_map(|thread| std::fs::read_to_string(thread.ok()?.path().join("stat")).ok())
                .all(|stat| stat.contains(") T "))
        };
        eventually("it is frozen", all_stopped).await;
    }

    pub async fn exit_status(&mut self) -> ExitStatus {
        eventually("the process exits", async || self.child.try_wait().unwrap().is_some()).await;
        self.child.wait().unwrap()
    }

    pub async fn stop(mut self) {
        self.signal("TERM");
        assert!(self.exit_status().await.success(), "{}", self.log());
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
