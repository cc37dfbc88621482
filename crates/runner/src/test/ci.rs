//! The step of a CI build that this node belongs to, and its place there, from its environment.
//!
//! The step must be the same on all its nodes and when one is run again, and differ between the legs
//! of a matrix. Where it does not, two legs claim one place, and the server refuses the second.

use anyhow::{Context, anyhow};
use makespan_queue::{Build, Place};
use serde_json::Value;
use uuid::Uuid;

/// A variable's value, unless it is empty.
type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;

#[derive(Clone, Default)]
pub(super) struct Step {
    /// What tells the build from others, and then the step from others of the build.
    build_id: Vec<String>,
    name: Vec<String>,
    pub build: Build,
    pub nodes: Option<u32>,
    /// This node's number, if the step has several.
    node: Option<String>,
    attempt: Option<String>,
    /// What differs between two jobs of one attempt.
    job: Option<String>,
}

impl Step {
    /// `None` outside the systems that we know.
    pub fn find(matrix: Option<&str>) -> anyhow::Result<Option<Self>> {
        Self::among(&|name| std::env::var(name).ok().filter(|value| !value.is_empty()), matrix)
    }

    fn among(variable: Variables, matrix: Option<&str>) -> anyhow::Result<Option<Self>> {
        let (leg, node) = split_matrix(matrix.unwrap_or("null"))?;
        let mut step = if let Some(run) = variable("GITHUB_RUN_ID") {
            matrix.context(
                "GitHub does not tell a matrix's legs apart, so give --matrix '${{ toJSON(matrix) }}', also without a matrix",
            )?;
            Self::of_github(run, variable)?
        } else if let Some(pipeline) = variable("CI_PIPELINE_ID") {
            Self::of_gitlab(pipeline, variable)?
        } else if let Some(build) = variable("BUILDKITE_BUILD_ID") {
            Self::of_buildkite(build, variable)?
        } else if let Some(workspace) = variable("CIRCLE_WORKFLOW_WORKSPACE_ID") {
            Self::of_circleci(workspace, variable)?
        } else {
            return Ok(None);
        };
        step.build_id.extend(step.build.commit.clone());
        step.name.push(leg);
        let numbers = Vec::from_iter(step.node.take().into_iter().chain(node));
        step.node = (!numbers.is_empty()).then(|| numbers.join("/"));
        Ok(Some(step))
    }

    fn of_github(run: String, variable: Variables) -> anyhow::Result<Self> {
        let branch = variable("GITHUB_HEAD_REF").or_else(|| variable("GITHUB_REF_NAME"));
        Ok(Self {
            build_id: vec![run.clone(), variable("GITHUB_REPOSITORY").unwrap_or_default()],
            name: vec![needed(variable, "GITHUB_JOB")?],
            build: build_of(Some(run), variable("GITHUB_SHA"), branch),
            attempt: variable("GITHUB_RUN_ATTEMPT"),
            job: variable("RUNNER_NAME"),
            ..Self::default()
        })
    }

    fn of_gitlab(pipeline: String, variable: Variables) -> anyhow::Result<Self> {
        let job = needed(variable, "CI_JOB_NAME")?;
        // `parallel: matrix` counts its legs as nodes too, and names them otherwise.
        let (name, node) = split_node_number(&job).unzip();
        Ok(Self {
            build_id: vec![pipeline.clone()],
            name: vec![name.unwrap_or(&job).into()],
            build: build_of(
                Some(pipeline),
                variable("CI_COMMIT_SHA"),
                variable("CI_COMMIT_REF_NAME"),
            ),
            nodes: node.map_or(Some(1), |_| node_count(variable("CI_NODE_TOTAL"))),
            node: node.map(String::from),
            attempt: variable("CI_JOB_ID"),
            job: None,
        })
    }

    fn of_buildkite(id: String, variable: Variables) -> anyhow::Result<Self> {
        // A step has either parallel jobs, whose labels may hold their numbers, or a matrix, whose labels may hold its values.
        let nodes = node_count(variable("BUILDKITE_PARALLEL_JOB_COUNT"));
        let leg = variable("BUILDKITE_LABEL").filter(|_| nodes.is_none()).unwrap_or_default();
        let run = variable("BUILDKITE_BUILD_NUMBER").unwrap_or(id.clone());
        let node = variable("BUILDKITE_PARALLEL_JOB");
        let job = variable("BUILDKITE_JOB_ID");
        // The job's id would make another leg look like a retry. Each job counts its own retries.
        let retries = variable("BUILDKITE_RETRY_COUNT").or(job.as_ref().map(|_| "0".into()));
        Ok(Self {
            build_id: vec![id],
            name: vec![needed(variable, "BUILDKITE_STEP_ID")?, leg],
            build: build_of(Some(run), variable("BUILDKITE_COMMIT"), variable("BUILDKITE_BRANCH")),
            nodes: nodes.or(Some(1)),
            attempt: retries.map(|count| format!("{count} of {}", node.as_deref().unwrap_or("0"))),
            node,
            job,
        })
    }

    fn of_circleci(workspace: String, variable: Variables) -> anyhow::Result<Self> {
        Ok(Self {
            build_id: vec![workspace.clone()],
            name: vec![needed(variable, "CIRCLE_JOB")?],
            build: build_of(Some(workspace), variable("CIRCLE_SHA1"), variable("CIRCLE_BRANCH")),
            nodes: node_count(variable("CIRCLE_NODE_TOTAL")),
            node: variable("CIRCLE_NODE_INDEX"),
            attempt: variable("CIRCLE_WORKFLOW_ID").or_else(|| variable("CIRCLE_BUILD_NUM")),
            job: variable("CIRCLE_BUILD_NUM"),
        })
    }

    pub fn queue_id(&self, suite: &str, runtime: &str) -> String {
        use std::env::consts::{ARCH, OS};
        let all = serde_json::json!([suite, self.build_id, self.name, OS, ARCH, runtime]);
        format!("{suite:.80}-{}", hash(&all))
    }

    /// `None` if the attempt is not known. A queue that the user has named `is_shared`: it may be
    /// meant for several steps, processes and builds.
    pub fn place(&self, is_shared: bool) -> Option<Place> {
        let mut name = format!("node {:.50}", self.node.as_deref().unwrap_or("1"));
        let mut attempt = format!("{:.50}", self.attempt.as_deref()?);
        if is_shared {
            name = format!("{name} of step {:.8}", hash(&serde_json::json!(self.name)));
            attempt = format!("{attempt} in {:.8}", hash(&serde_json::json!(self.build_id)));
        }
        Some(Place {
            name: name.parse().ok()?,
            attempt: attempt.parse().ok()?,
            job: self.job.as_ref().and_then(|job| hash(&job.as_str().into()).parse().ok()),
            shared: is_shared,
        })
    }
}

fn needed(variable: Variables, name: &str) -> anyhow::Result<String> {
    variable(name).with_context(|| format!("{name} is not set, so give --queue"))
}

fn node_count(text: Option<String>) -> Option<u32> {
    text?.parse().ok().filter(|count| (1..=900).contains(count))
}

fn build_of(run: Option<String>, commit: Option<String>, branch: Option<String>) -> Build {
    let cut = |text: String| text[..text.floor_char_boundary(256)].to_owned();
    Build::new(run.map(cut), commit.map(cut), branch.map(cut))
}

fn hash(value: &Value) -> String {
    Uuid::new_v5(&Uuid::NAMESPACE_OID, value.to_string().as_bytes()).simple().to_string()
}

/// "test 1/4" is the node "1" of "test".
fn split_node_number(job: &str) -> Option<(&str, &str)> {
    let (step, number) = job.rsplit_once(' ')?;
    let (index, total) = number.split_once('/')?;
    (index.parse::<u32>().is_ok() && total.parse::<u32>().is_ok()).then_some((step, index))
}

/// The leg's values in one spelling, and the node's number. Beside a `node`, a `shard` is a leg.
fn split_matrix(matrix: &str) -> anyhow::Result<(String, Option<String>)> {
    let mut values: Value = serde_json::from_str(matrix)
        .map_err(|error| anyhow!("--matrix: expected JSON: {error}"))?;
    let node =
        values.as_object_mut().and_then(|it| it.remove("node").or_else(|| it.remove("shard")));
    values.sort_all_objects();
    let node = node.map(|node| node.as_str().map_or_else(|| node.to_string(), String::from));
    Ok((values.to_string(), node))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The variables are parted by `;`.
    fn step(variables: &str, matrix: Option<&str>) -> anyhow::Result<Option<Step>> {
        let pairs = Vec::from_iter(variables.split(';').filter_map(|pair| pair.split_once('=')));
        Step::among(
            &|name| pairs.iter().rfind(|pair| pair.0 == name).map(|pair| pair.1.into()),
            matrix,
        )
    }

    #[test]
    fn nodes_and_retries_share_a_queue_and_legs_do_not() {
        let id = |variables: &str, matrix| {
            step(variables, Some(matrix)).unwrap().unwrap().queue_id("unit", "ruby 3.1")
        };
        for (first, sibling, other_leg) in [
            (
                "CI_PIPELINE_ID=1;CI_JOB_NAME=test 1/4",
                "CI_JOB_NAME=test 2/4;CI_JOB_ID=9",
                "CI_JOB_NAME=test: [pg]",
            ),
            (
                "BUILDKITE_BUILD_ID=1;BUILDKITE_STEP_ID=s;BUILDKITE_PARALLEL_JOB_COUNT=2",
                "BUILDKITE_LABEL=2",
                "BUILDKITE_STEP_ID=t",
            ),
            (
                "BUILDKITE_BUILD_ID=1;BUILDKITE_STEP_ID=s;BUILDKITE_LABEL=pg",
                "BUILDKITE_RETRY_COUNT=1",
                "BUILDKITE_LABEL=mysql",
            ),
            ("CIRCLE_WORKFLOW_WORKSPACE_ID=1;CIRCLE_JOB=a", "CIRCLE_WORKFLOW_ID=2", "CIRCLE_JOB=b"),
            ("GITHUB_RUN_ID=1;GITHUB_JOB=a", "GITHUB_RUN_ATTEMPT=2", "GITHUB_SHA=f"),
        ] {
            assert_eq!(id(first, "null"), id(&format!("{first};{sibling}"), "null"), "{first}");
            assert_ne!(id(first, "null"), id(&format!("{first};{other_leg}"), "null"), "{first}");
        }
        let github = "GITHUB_RUN_ID=1;GITHUB_JOB=a";
        assert_eq!(
            id(github, r#"{"db": "pg", "os": 1, "node": 1}"#),
            id(github, r#"{"shard":2,"os":1,"db":"pg"}"#)
        );
        assert_ne!(id(github, r#"{"db": "pg"}"#), id(github, r#"{"db": "mysql"}"#));
        assert_ne!(
            id(github, r#"{"node": 1, "shard": 1}"#),
            id(github, r#"{"node": 1, "shard": 2}"#)
        );
        assert!(step(github, None).is_err() && step("CI=true", None).unwrap().is_none());
        let found = step(github, Some("null")).unwrap().unwrap();
        assert_ne!(found.queue_id("unit", "cpython 3.11"), found.queue_id("unit", "cpython 3.12"));
    }
}
