//! Which test runner a command starts, and our adapter for it.

use std::ffi::OsString;

use anyhow::bail;

macro_rules! pytest_files {
    ($($name:literal in $folder:literal,)+) => {
        &[$((concat!("makespan_adapter/", $name), include_str!(concat!("../../../", $folder, $name))),)+]
    };
}

const PYTEST_FILES: &[(&str, &str)] = pytest_files! {
    "__init__.py" in "runners/pytest/makespan_adapter/",
    "link.py" in "runners/pytest/makespan_adapter/",
    "controller.py" in "runners/pytest/makespan_adapter/",
    "fixtures.py" in "runners/pytest/makespan_adapter/",
    "forwarding.py" in "runners/pytest/makespan_adapter/",
    "lookahead.py" in "runners/pytest/makespan_adapter/",
    "node.py" in "runners/pytest/makespan_adapter/",
    "orders.py" in "runners/pytest/makespan_adapter/",
    "packing.py" in "runners/pytest/makespan_adapter/",
    "process.py" in "runners/pytest/makespan_adapter/",
    "relay.py" in "runners/pytest/makespan_adapter/",
    "runner.py" in "runners/pytest/makespan_adapter/",
    "pytest_loop.py" in "clients/python/src/makespan/",
    "pytest_suite.py" in "clients/python/src/makespan/",
};
const RSPEC_FILES: &[(&str, &str)] = &[
    ("makespan_adapter.rb", include_str!("../../../runners/rspec/makespan_adapter.rb")),
    ("makespan_coverage.rb", include_str!("../../../runners/rspec/makespan_coverage.rb")),
    ("makespan_runtime.rb", include_str!("../../../runners/rspec/makespan_runtime.rb")),
];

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

    /// Whether the command only asks its runner about itself. pytest's controller knows the other such options.
    pub fn runs_no_test(self, command: &[OsString]) -> bool {
        let options: &[&str] = match self {
            Self::Pytest => &["--version", "-V", "-VV", "--help", "-h"],
            Self::Rspec => &["--version", "-v", "--help", "-h", "--dry-run"],
            Self::Custom => &[],
        };
        let names_runner = |word: &&OsString| Self::of(std::slice::from_ref(word)).is_ok();
        let mut arguments = command.iter().skip_while(|word| !names_runner(word));
        arguments.any(|word| options.iter().any(|option| word == option))
    }

    /// Each file of its adapter, by its path.
    pub(super) fn files(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Pytest => PYTEST_FILES,
            Self::Rspec => RSPEC_FILES,
            Self::Custom => &[],
        }
    }

    /// For when no adapter has called.
    pub fn no_call(self) -> anyhow::Error {
        let advice = match self {
            Self::Pytest => {
                "the command must start pytest on this machine, and pass on PYTEST_PLUGINS, PYTHONPATH and MAKESPAN_*"
            }
            Self::Rspec => {
                "the command must start RSpec on this machine, without Spring, and pass on SPEC_OPTS and MAKESPAN_*"
            }
            Self::Custom => "the command must connect to the socket that MAKESPAN_SOCKET names",
        };
        anyhow::anyhow!("no adapter called back: {advice}")
    }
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
