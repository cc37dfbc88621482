//! Which test runner a command starts, and how our adapter gets inside it.
//!
//! The adapters are built into the binary and reach the runner through its environment, so they
//! pass through any wrapper and nothing is installed in the project.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, bail};
use tempfile::TempDir;

/// A socket's path may have about 100 bytes.
const LONGEST_FOLDER_BYTES: usize = 60;

macro_rules! pytest_files {
    ($($name:literal in $folder:literal,)+) => {
        &[$((concat!("makespan_adapter/", $name), include_str!(concat!("../../../", $folder, $name))),)+]
    };
}

const PYTEST_FILES: &[(&str, &str)] = pytest_files! {
    "__init__.py" in "runners/pytest/makespan_adapter/",
    "link.py" in "runners/pytest/makespan_adapter/",
    "outputs.py" in "runners/pytest/makespan_adapter/",
    "plugin.py" in "runners/pytest/makespan_adapter/",
    "pytest_loop.py" in "clients/python/src/makespan/",
    "pytest_suite.py" in "clients/python/src/makespan/",
};
const RSPEC_FILES: &[(&str, &str)] =
    &[("makespan_adapter.rb", include_str!("../../../runners/rspec/makespan_adapter.rb"))];

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Framework {
    Pytest,
    Rspec,
    /// The command has an adapter of its own
    Custom,
}

impl Framework {
    /// By the first word that names a runner.
    pub fn of(command: &[OsString]) -> anyhow::Result<Self> {
        let parts = |letter: char| letter.is_whitespace() || ";&|()".contains(letter);
        for word in command.iter().flat_map(|word| word.to_str().unwrap_or_default().split(parts)) {
            let name = word.rsplit('/').next().unwrap_or(word);
            match name.split('@').next().unwrap_or(name) {
                "pytest" | "py.test" | "pytest-3" | "-mpytest" => return Ok(Self::Pytest),
                "rspec" => return Ok(Self::Rspec),
                name @ ("jest" | "jest.js" | "vitest" | "vitest.mjs" | "playwright") => {
                    bail!(
                        "there is no adapter for {name} yet: spread its files with `makespan work --batch`"
                    )
                }
                _ => {}
            }
        }
        bail!(
            "the command names neither pytest nor rspec: give --runner if it starts one of them, or else use `makespan work --batch`"
        )
    }

    /// For when no adapter has called.
    pub(super) fn advice(self) -> &'static str {
        match self {
            Self::Pytest => {
                "the command must start pytest on this machine, and pass on PYTEST_PLUGINS, PYTHONPATH and MAKESPAN_*"
            }
            Self::Rspec => {
                "the command must start RSpec on this machine, without Spring, and pass on SPEC_OPTS and MAKESPAN_*"
            }
            Self::Custom => "the command must connect to the socket that MAKESPAN_SOCKET names",
        }
    }
}

/// Makes the command for each runner of one run.
pub(crate) struct Launcher {
    pub(super) framework: Framework,
    words: Vec<OsString>,
    slots: u32,
    /// For the adapter, the sockets and the parts of reports. Only this user can enter it.
    folder: TempDir,
}

impl Launcher {
    pub fn new(framework: Framework, words: &[OsString], slots: u32) -> anyhow::Result<Self> {
        let usual = std::path::absolute(std::env::temp_dir())?;
        let is_usable = usual
            .to_str()
            .is_some_and(|text| text.len() <= LONGEST_FOLDER_BYTES && !text.contains([':', '\'']));
        let parent = if is_usable { usual } else { "/tmp".into() };
        let mut builder = tempfile::Builder::new();
        builder
            .prefix("makespan-")
            .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder
            .tempdir_in(&parent)
            .with_context(|| format!("cannot make a folder in {}", parent.display()))?;
        let files = match framework {
            Framework::Pytest => PYTEST_FILES,
            Framework::Rspec => RSPEC_FILES,
            Framework::Custom => &[],
        };
        for (name, source) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
            std::fs::write(&path, source)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(Self { framework, words: words.into(), slots, folder })
    }

    pub(super) fn program(&self) -> String {
        self.words[0].to_string_lossy().into()
    }

    pub(super) fn socket(&self, process: u32) -> PathBuf {
        self.folder.path().join(format!("{process}.socket"))
    }

    /// `process` counts all that this run starts. A slot's number is taken over by a replacement.
    pub(super) fn command(&self, slot: u32, process: u32) -> Command {
        let mut command = Command::new(&self.words[0]);
        let folder = self.folder.path();
        command.args(&self.words[1..]);
        command.env("MAKESPAN_SOCKET", self.socket(process));
        command.env("MAKESPAN_PROCESS", process.to_string());
        command.env("MAKESPAN_SLOT", slot.to_string());
        // As parallel_tests counts: "", 2, 3.
        command
            .env("TEST_ENV_NUMBER", if slot == 0 { String::new() } else { (slot + 1).to_string() });
        match self.framework {
            Framework::Pytest => self.add_pytest(&mut command, slot, process),
            Framework::Rspec => add_rspec(&mut command, folder),
            Framework::Custom => {}
        }
        command
    }

    fn add_pytest(&self, command: &mut Command, slot: u32, process: u32) {
        put_first(command, "PYTEST_PLUGINS", "makespan_adapter.plugin".as_ref(), ",");
        put_first(command, "PYTHONPATH", self.folder.path().as_os_str(), ":");
        command.env("PYTEST_XDIST_WORKER", format!("gw{slot}"));
        command.env("PYTEST_XDIST_WORKER_COUNT", self.slots.to_string());
        // `coverage combine` finds the files that begin like the usual one.
        let mut coverage = std::env::var_os("COVERAGE_FILE").unwrap_or(".coverage".into());
        coverage.push(".");
        coverage.push(self.folder.path().file_name().unwrap_or_default());
        coverage.push(format!("-{process}"));
        command.env("COVERAGE_FILE", coverage);
    }
}

fn add_rspec(command: &mut Command, folder: &Path) {
    if let Some(own) = std::env::var_os("SPEC_OPTS") {
        command.env("MAKESPAN_SPEC_OPTS", own);
    }
    let option = format!("--require '{}'", folder.join(RSPEC_FILES[0].0).display());
    put_first(command, "SPEC_OPTS", option.as_ref(), " ");
}

fn put_first(command: &mut Command, variable: &str, entry: &OsStr, separator: &str) {
    let mut value = entry.to_owned();
    if let Some(rest) = std::env::var_os(variable).filter(|rest| !rest.is_empty()) {
        value.push(separator);
        value.push(rest);
    }
    command.env(variable, value);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_runner_is_found_behind_its_wrappers() {
        let of = |line: &str| {
            Framework::of(&Vec::from_iter(line.split('|').map(OsString::from)))
                .map_err(|error| error.to_string())
        };
        for line in [
            "python|-m|pytest",
            "uv|run|pytest|-k|rspec",
            "coverage|run|-m|pytest",
            ".venv/bin/pytest",
            "sh|-c|cd x &&pytest; ls",
        ] {
            assert_eq!(of(line), Ok(Framework::Pytest), "{line}");
        }
        assert_eq!(of("bundle|exec|rspec"), Ok(Framework::Rspec));
        assert!(of("npx|vitest@3|run").unwrap_err().contains("no adapter for vitest"));
        assert!(of("make|test").unwrap_err().contains("--runner"));
    }
}
