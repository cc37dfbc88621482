//! Which test runner a command starts, and our adapter for it.

use std::ffi::OsString;

use anyhow::bail;

macro_rules! files {
    ($folder:literal: $($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../../adapters/", $folder, "/", $name))),)+]
    };
}

const PYTEST_FILES: &[(&str, &str)] = files! { "pytest":
    "makespan_adapter/__init__.py",
    "makespan_adapter/controller.py",
    "makespan_adapter/fixtures.py",
    "makespan_adapter/forwarding.py",
    "makespan_adapter/link.py",
    "makespan_adapter/lookahead.py",
    "makespan_adapter/node.py",
    "makespan_adapter/orders.py",
    "makespan_adapter/packing.py",
    "makespan_adapter/process.py",
    "makespan_adapter/relay.py",
    "makespan_adapter/remains.py",
    "makespan_adapter/results.py",
    "makespan_adapter/runner.py",
    "makespan_adapter/suite.py",
};
const RSPEC_FILES: &[(&str, &str)] = files! { "rspec": "makespan_adapter.rb", "makespan_coverage.rb", "makespan_runtime.rb", "makespan_walk.rb" };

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
            Self::Rspec => {
                &["--version", "-v", "--help", "-h", "--dry-run", "--bisect", "--bisect=verbose"]
            }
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
