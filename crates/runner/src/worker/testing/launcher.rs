//! How our adapter gets inside the user's command.
//!
//! The adapters are built into the binary and reach the runner through its environment, so they
//! pass through any wrapper and nothing is installed in the project.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Context;
use parking_lot::Mutex;
use tempfile::TempDir;

use super::Framework;

/// A socket's path may have about 100 bytes.
const LONGEST_FOLDER_BYTES: usize = 60;
const FOLDER_PREFIX: &str = "makespan-";
const PID_FILE: &str = "pids.json";
/// Stands for a process's number in the controller's names.
const CONTROLLER: &str = "controller";

/// Makes the command for each process of one run.
pub(crate) struct Launcher {
    pub framework: Framework,
    words: Vec<OsString>,
    slots: Vec<u32>,
    /// For Python, unless the user has set one.
    pub hash_seed: Option<u32>,
    /// For the adapter, the sockets and the parts of reports. Only this user can enter it.
    folder: TempDir,
    /// The process groups of the living runners, the oldest first.
    runners: Mutex<Vec<u32>>,
}

impl Launcher {
    pub fn new(
        framework: Framework,
        words: &[OsString],
        slots: &[u32],
        hash_seed: u32,
    ) -> anyhow::Result<Self> {
        let folder = make_folder()?;
        for (name, source) in framework.files() {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
            std::fs::write(&path, source)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        let is_pytest = framework == Framework::Pytest;
        let words = match is_pytest {
            true => words.iter().map(|word| keeping_our_path(word, folder.path())).collect(),
            false => words.into(),
        };
        if is_pytest {
            remove_earlier_coverage(folder.path());
        }
        let has_own_seed = std::env::var_os("PYTHONHASHSEED").is_some_and(|seed| !seed.is_empty());
        let hash_seed = (is_pytest && !has_own_seed).then_some(hash_seed);
        Ok(Self {
            framework,
            words,
            slots: slots.into(),
            hash_seed,
            folder,
            runners: Mutex::default(),
        })
    }

    pub(super) fn program(&self) -> String {
        self.words[0].to_string_lossy().into()
    }

    pub(super) fn socket(&self, process: impl std::fmt::Display) -> PathBuf {
        self.folder.path().join(format!("{process}.socket"))
    }

    /// An adapter notes it as it is loaded, since the runner may fail before it lists its tests.
    pub(super) fn noted_runtime(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("runtime")).unwrap_or_default()
    }

    /// `process` counts all runners that this run starts. A slot's number is taken over by a replacement.
    pub(super) fn command(&self, slot: u32, process: u32) -> Command {
        let mut command = self.bare_command(&process.to_string());
        command.env("MAKESPAN_SLOT", slot.to_string());
        // As parallel_tests counts: "", 2, 3.
        command
            .env("TEST_ENV_NUMBER", if slot == 0 { String::new() } else { (slot + 1).to_string() });
        match self.framework {
            Framework::Pytest => {
                self.add_pytest(&mut command, "runner", &process.to_string());
                command.env("PYTEST_XDIST_WORKER", format!("gw{slot}"));
                command.env("PYTEST_XDIST_WORKER_COUNT", self.slots.len().to_string());
            }
            Framework::Rspec => self.add_rspec(&mut command, process),
            Framework::Custom => {}
        }
        command
    }

    /// With its socket, if the framework has one.
    pub(super) fn controller(&self, sees_all_tests: bool) -> Option<(Command, PathBuf)> {
        (self.framework == Framework::Pytest).then(|| {
            let mut command = self.bare_command(CONTROLLER);
            self.add_pytest(&mut command, CONTROLLER, CONTROLLER);
            let slots = Vec::from_iter(self.slots.iter().map(u32::to_string));
            command.env("MAKESPAN_SLOTS", slots.join(","));
            command.env("MAKESPAN_SEES_ALL", sees_all_tests.to_string());
            command.env_remove("PYTEST_XDIST_WORKER");
            (command, self.socket(CONTROLLER))
        })
    }

    /// Keeps the file by which parallel_tests' helpers count the runners.
    pub(super) fn note_runner(&self, group: u32, is_alive: bool) -> anyhow::Result<()> {
        if self.framework != Framework::Rspec {
            return Ok(());
        }
        let mut runners = self.runners.lock();
        runners.retain(|&other| other != group);
        runners.extend(is_alive.then_some(group));
        let draft = self.folder.path().join("pids.draft");
        std::fs::write(&draft, serde_json::to_vec(&*runners)?)?;
        Ok(std::fs::rename(draft, self.folder.path().join(PID_FILE))?)
    }

    fn bare_command(&self, process: &str) -> Command {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]);
        command.env("MAKESPAN_SOCKET", self.socket(process));
        command.env("MAKESPAN_PROCESS", process);
        command
    }

    fn add_pytest(&self, command: &mut Command, module: &str, process: &str) {
        put_first(command, "PYTEST_PLUGINS", format!("makespan_adapter.{module}").as_ref(), ",");
        put_first(command, "PYTHONPATH", self.folder.path().as_os_str(), ":");
        command.envs(self.hash_seed.map(|seed| ("PYTHONHASHSEED", seed.to_string())));
        // For `coverage run`: `coverage combine` finds the files that begin like the usual one.
        command.envs(std::env::var_os("COVERAGE_FILE").map(|own| ("MAKESPAN_COVERAGE_FILE", own)));
        let mut coverage = coverage_file();
        coverage.push(".");
        coverage.push(self.folder.path().file_name().unwrap_or_default());
        coverage.push(format!("-{process}"));
        command.env("COVERAGE_FILE", coverage);
    }

    fn add_rspec(&self, command: &mut Command, process: u32) {
        if process == 0 {
            let option = format!("-r{}/makespan_runtime.rb", self.folder.path().display());
            put_first(command, "RUBYOPT", option.as_ref(), " ");
        }
        command.envs(std::env::var_os("SPEC_OPTS").map(|own| ("MAKESPAN_SPEC_OPTS", own)));
        let adapter = self.folder.path().join(self.framework.files()[0].0);
        put_first(command, "SPEC_OPTS", format!("--require '{}'", adapter.display()).as_ref(), " ");
        command.env("PARALLEL_TEST_GROUPS", self.slots.len().to_string());
        command.env("PARALLEL_PID_FILE", self.folder.path().join(PID_FILE));
        command.env("DISABLE_SPRING", "1");
    }
}

/// Its path means the same to a shell, and in a list of paths.
fn make_folder() -> anyhow::Result<TempDir> {
    let usual = std::path::absolute(std::env::temp_dir())?;
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "/._-".contains(letter);
    let is_usable = usual
        .to_str()
        .is_some_and(|text| text.len() <= LONGEST_FOLDER_BYTES && text.chars().all(is_plain));
    let parent = if is_usable { usual } else { "/tmp".into() };
    let mut builder = tempfile::Builder::new();
    builder.prefix(FOLDER_PREFIX).permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder
        .tempdir_in(&parent)
        .with_context(|| format!("cannot make a folder in {}", parent.display()))
}

/// `env PYTHONPATH=src` would hide the adapter, which takes its entry out again once it is loaded.
fn keeping_our_path(word: &OsStr, folder: &Path) -> OsString {
    const SETTING: &str = "PYTHONPATH=";
    let Some(text) = word.to_str() else { return word.into() };
    let mut changed = String::new();
    for part in text.split_inclusive(SETTING) {
        changed.push_str(part);
        let before = changed.strip_suffix(SETTING).map(|before| before.chars().next_back());
        if before
            .is_some_and(|sign| sign.is_none_or(|it| it.is_whitespace() || ";&|(".contains(it)))
        {
            changed.push_str(&format!("{}:", folder.display()));
        }
    }
    changed.into()
}

fn coverage_file() -> OsString {
    std::env::var_os("COVERAGE_FILE").unwrap_or(".coverage".into())
}

/// `coverage combine` would count them. Those of a run that goes on still have its folder beside `own`.
fn remove_earlier_coverage(own: &Path) {
    let Ok(usual) = std::path::absolute(coverage_file()) else { return };
    let start = format!("{}.", usual.display());
    let entries = usual.parent().and_then(|folder| folder.read_dir().ok());
    for path in entries.into_iter().flatten().flatten().map(|entry| entry.path()) {
        let name = path.to_str().and_then(|name| name.strip_prefix(&start));
        let run =
            name.and_then(|name| name.split('.').next()?.rsplit_once('-')).map(|(run, _)| run);
        if run
            .is_some_and(|run| run.starts_with(FOLDER_PREFIX) && !own.with_file_name(run).exists())
        {
            let _ = std::fs::remove_file(&path);
        }
    }
}

fn put_first(command: &mut Command, variable: &str, entry: &OsStr, separator: &str) {
    let mut value = entry.to_owned();
    if let Some(rest) = std::env::var_os(variable).filter(|rest| !rest.is_empty()) {
        value.push(separator);
        value.push(rest);
    }
    command.env(variable, value);
}
