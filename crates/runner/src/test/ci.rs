//! What a CI system tells a node: its build and step, its attempt, and which part of the step it is.
//!
//! A part is never guessed from a name or a bare number, since a leg that was taken for one would
//! pass on the work of another.

use std::str::FromStr;

use anyhow::{Context, anyhow};
use makespan_queue::Build;
use serde_json::Value;
use uuid::Uuid;

const MOST_PARTS: u32 = 10_000;

/// A variable's value, unless it is empty.
type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Part {
    pub number: u32,
    pub of: u32,
}

impl FromStr for Part {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers =
            text.split_once('/').and_then(|(number, of)| number.parse().ok().zip(of.parse().ok()));
        let part = numbers.map(|(number, of)| Self { number, of });
        part.filter(|it| (1..=it.of).contains(&it.number) && it.of <= MOST_PARTS).ok_or(
            "expected this node's number, counted from 1, and the number of nodes, such as 2/4",
        )
    }
}

impl Part {
    /// The system counts from `first`. A single job has no siblings to share with.
    fn of_variables(variable: Variables, [index, count]: [&str; 2], first: u32) -> Option<Self> {
        let number = variable(index)?.parse::<u32>().ok()?.checked_add(1 - first)?;
        format!("{number}/{}", variable(count)?).parse().ok().filter(|part: &Self| part.of > 1)
    }
}

#[derive(Clone, Default)]
pub(super) struct Step {
    /// What tells it from all other steps, legs and builds. It is the same on each of its nodes.
    name: Vec<Option<String>>,
    pub build: Option<Build>,
    pub part: Option<Part>,
    pub attempt: Option<String>,
    /// Where the system numbers the attempts of a whole build.
    pub build_attempt: Option<u32>,
    /// The key of a value of the matrix that looks like a node's number.
    pub bare_number: Option<&'static str>,
}

impl Step {
    /// Outside the systems that we know, it has no build.
    pub fn find(matrix: Option<&str>, given: Option<Part>) -> anyhow::Result<Self> {
        Self::among(
            &|name| std::env::var(name).ok().filter(|value| !value.is_empty()),
            matrix,
            given,
        )
    }

    fn among(
        variable: Variables,
        matrix: Option<&str>,
        given: Option<Part>,
    ) -> anyhow::Result<Self> {
        let systems = [Self::of_github, Self::of_gitlab, Self::of_buildkite, Self::of_circleci];
        let mut step = systems.into_iter().find_map(|of| of(variable)).unwrap_or_default();
        let mut leg: Value = serde_json::from_str(matrix.unwrap_or("null"))
            .map_err(|error| anyhow!("--matrix: expected JSON: {error}"))?;
        leg.sort_all_objects();
        step.part = given.or(step.part);
        if let Some(values) = leg.as_object_mut() {
            let parts = values
                .iter()
                .filter_map(|(key, it)| Some((key.clone(), it.as_str()?.parse().ok()?)));
            if let [(key, part)] = &Vec::from_iter(parts)[..]
                && *step.part.get_or_insert(*part) == *part
            {
                values.remove(key);
            }
            let is_number = |key: &&str| {
                values
                    .get(*key)
                    .is_some_and(|it| it.to_string().trim_matches('"').parse::<u32>().is_ok())
            };
            step.bare_number = ["node", "shard"].into_iter().find(is_number);
        }
        step.name.extend([Some(leg.to_string()), step.part.map(|part| part.of.to_string())]);
        step.name.push(step.build.as_ref().and_then(|build| build.commit.clone()));
        Ok(step)
    }

    fn of_github(variable: Variables) -> Option<Self> {
        let run = variable("GITHUB_RUN_ID")?;
        let branch = variable("GITHUB_HEAD_REF").or_else(|| variable("GITHUB_REF_NAME"));
        let attempt = variable("GITHUB_RUN_ATTEMPT");
        Some(Self {
            name: ["GITHUB_RUN_ID", "GITHUB_REPOSITORY", "GITHUB_JOB"].map(variable).into(),
            build: build_of(run, variable("GITHUB_SHA"), branch),
            build_attempt: attempt.as_ref().and_then(|attempt| attempt.parse().ok()),
            attempt,
            ..Self::default()
        })
    }

    fn of_gitlab(variable: Variables) -> Option<Self> {
        let pipeline = variable("CI_PIPELINE_ID")?;
        let part = Part::of_variables(variable, ["CI_NODE_INDEX", "CI_NODE_TOTAL"], 1);
        // `parallel: matrix` numbers its legs too, but gives each a name of its own.
        let ending = part.map(|Part { number, of }| format!(" {number}/{of}")).unwrap_or_default();
        let job =
            variable("CI_JOB_NAME").map(|job| job.strip_suffix(&ending).unwrap_or(&job).into());
        Some(Self {
            name: vec![Some(pipeline.clone()), job],
            build: build_of(pipeline, variable("CI_COMMIT_SHA"), variable("CI_COMMIT_REF_NAME")),
            part,
            attempt: variable("CI_JOB_ID"),
            ..Self::default()
        })
    }

    fn of_buildkite(variable: Variables) -> Option<Self> {
        let id = variable("BUILDKITE_BUILD_ID")?;
        let run = variable("BUILDKITE_BUILD_NUMBER").unwrap_or(id);
        Some(Self {
            name: ["BUILDKITE_BUILD_ID", "BUILDKITE_STEP_ID"].map(variable).into(),
            build: build_of(run, variable("BUILDKITE_COMMIT"), variable("BUILDKITE_BRANCH")),
            part: Part::of_variables(
                variable,
                ["BUILDKITE_PARALLEL_JOB", "BUILDKITE_PARALLEL_JOB_COUNT"],
                0,
            ),
            // The job's id would make another leg look like a retry.
            attempt: variable("BUILDKITE_RETRY_COUNT").or(Some("0".into())),
            ..Self::default()
        })
    }

    fn of_circleci(variable: Variables) -> Option<Self> {
        let workspace = variable("CIRCLE_WORKFLOW_WORKSPACE_ID")?;
        Some(Self {
            name: ["CIRCLE_WORKFLOW_WORKSPACE_ID", "CIRCLE_JOB"].map(variable).into(),
            build: build_of(workspace, variable("CIRCLE_SHA1"), variable("CIRCLE_BRANCH")),
            part: Part::of_variables(variable, ["CIRCLE_NODE_INDEX", "CIRCLE_NODE_TOTAL"], 0),
            attempt: variable("CIRCLE_WORKFLOW_ID").or_else(|| variable("CIRCLE_BUILD_NUM")),
            ..Self::default()
        })
    }

    /// What the ids of its queues are made from. A node without a part shares them with nobody.
    pub fn key(&self) -> anyhow::Result<String> {
        self.build.as_ref().context(
            "outside GitHub Actions, GitLab, Buildkite and CircleCI, give --queue: an id that all nodes \
             share, and that is new for each build and each leg of a matrix",
        )?;
        Ok(if self.part.is_some() { self.digest() } else { Uuid::new_v4().to_string() })
    }

    pub fn digest(&self) -> String {
        digest(&self.name)
    }
}

fn build_of(run: String, commit: Option<String>, branch: Option<String>) -> Option<Build> {
    let cut = |text: String| text[..text.floor_char_boundary(256)].to_owned();
    Some(Build::new(Some(cut(run)), commit.map(cut), branch.map(cut)))
}

pub(super) fn digest(texts: &[impl Clone + Into<Value>]) -> String {
    Uuid::new_v5(&Uuid::NAMESPACE_OID, Value::from(texts).to_string().as_bytes())
        .simple()
        .to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The variables are parted by `;`, and the last of a name counts.
    fn step(variables: &str) -> Step {
        let pairs = Vec::from_iter(variables.split(';').filter_map(|pair| pair.split_once('=')));
        let variable =
            |name: &str| pairs.iter().rfind(|pair| pair.0 == name).map(|pair| pair.1.into());
        Step::among(&variable, variable("MATRIX").as_deref(), None).unwrap()
    }

    #[test]
    fn parts_and_their_retries_share_a_queue_and_legs_do_not() {
        for (first, sibling, other_legs) in [
            (
                "CI_PIPELINE_ID=1;CI_JOB_NAME=test 1/4;CI_NODE_INDEX=1;CI_NODE_TOTAL=4",
                "CI_JOB_NAME=test 2/4;CI_NODE_INDEX=2;CI_JOB_ID=9",
                ["CI_JOB_NAME=test: [pg]", "CI_JOB_NAME=test 2/4"],
            ),
            (
                "BUILDKITE_BUILD_ID=1;BUILDKITE_STEP_ID=s;BUILDKITE_PARALLEL_JOB=0;BUILDKITE_PARALLEL_JOB_COUNT=2",
                "BUILDKITE_PARALLEL_JOB=1;BUILDKITE_RETRY_COUNT=1",
                ["BUILDKITE_STEP_ID=t", "BUILDKITE_PARALLEL_JOB_COUNT=3"],
            ),
            (
                "CIRCLE_WORKFLOW_WORKSPACE_ID=1;CIRCLE_JOB=a;CIRCLE_NODE_INDEX=0;CIRCLE_NODE_TOTAL=2",
                "CIRCLE_NODE_INDEX=1;CIRCLE_WORKFLOW_ID=2",
                ["CIRCLE_JOB=b", r#"MATRIX={"db": "pg"}"#],
            ),
            (
                r#"GITHUB_RUN_ID=1;GITHUB_JOB=a;MATRIX={"node": 20, "shard": "1/2"}"#,
                r#"GITHUB_RUN_ATTEMPT=2;MATRIX={"shard":"2/2","node":20}"#,
                ["GITHUB_SHA=f", r#"MATRIX={"node": 22, "shard": "1/2"}"#],
            ),
        ] {
            let key = |more: &str| step(&format!("{first};{more}")).key().unwrap();
            assert_eq!((key(""), step(first).part.unwrap().number), (key(sibling), 1), "{first}");
            assert!(other_legs.iter().all(|leg| key("") != key(leg)), "{first}");
        }
    }

    #[test]
    fn a_node_that_is_told_no_part_shares_with_nobody() {
        for variables in [
            "CI_PIPELINE_ID=1;CI_JOB_NAME=db 1/2;CI_NODE_TOTAL=1",
            "CIRCLE_WORKFLOW_WORKSPACE_ID=1;CIRCLE_NODE_INDEX=0;CIRCLE_NODE_TOTAL=1",
            "GITHUB_RUN_ID=1",
            r#"GITHUB_RUN_ID=1;MATRIX={"node": 1}"#,
            r#"GITHUB_RUN_ID=1;MATRIX={"part": "1/2", "ratio": "2/3"}"#,
            r#"GITHUB_RUN_ID=1;MATRIX={"screen": "16/9"}"#,
        ] {
            assert_ne!(
                step(variables).key().unwrap(),
                step(variables).key().unwrap(),
                "{variables}"
            );
        }
        assert!(step("CI=true").key().is_err());
    }
}
