//! The step of a CI build that this node belongs to, from its environment.
//!
//! It must be the same on all nodes of the step and when one is run again, and differ between the
//! legs of a matrix: legs that share a queue would each run only a part of the tests.

use anyhow::{Context, anyhow};
use serde_json::Value;
use uuid::Uuid;

#[derive(Clone)]
pub(super) struct Step {
    identity: Vec<String>,
    pub nodes: Option<u32>,
}

impl Step {
    /// `None` outside the systems that we know.
    pub fn find(matrix: Option<&str>) -> anyhow::Result<Option<Self>> {
        Self::among(&|name| std::env::var(name).ok().filter(|value| !value.is_empty()), matrix)
    }

    fn among(
        variable: &dyn Fn(&str) -> Option<String>,
        matrix: Option<&str>,
    ) -> anyhow::Result<Option<Self>> {
        let needed = |name: &str| {
            variable(name).with_context(|| format!("{name} is not set, so give --queue"))
        };
        let optional = |name: &str| variable(name).unwrap_or_default();
        let count =
            |name: &str| variable(name)?.parse().ok().filter(|count| (1..=900).contains(count));
        let (mut identity, nodes) = if let Some(build) = variable("GITHUB_RUN_ID") {
            matrix.context(
                "GitHub does not tell a matrix's legs apart, so give --matrix '${{ toJSON(matrix) }}', also without a matrix",
            )?;
            (
                vec![
                    build,
                    needed("GITHUB_JOB")?,
                    optional("GITHUB_SHA"),
                    optional("GITHUB_REPOSITORY"),
                ],
                None,
            )
        } else if let Some(build) = variable("CI_PIPELINE_ID") {
            let job = needed("CI_JOB_NAME")?;
            // `parallel: matrix` counts its legs as nodes too, and names them otherwise.
            let (step, nodes) = without_node_number(&job)
                .map_or((job.as_str(), Some(1)), |step| (step, count("CI_NODE_TOTAL")));
            (vec![build, step.into(), optional("CI_COMMIT_SHA")], nodes)
        } else if let Some(build) = variable("BUILDKITE_BUILD_ID") {
            // A step has either parallel jobs, whose labels may hold their numbers, or a matrix, whose labels hold its values.
            let nodes = count("BUILDKITE_PARALLEL_JOB_COUNT");
            let leg = if nodes.is_some() { String::new() } else { optional("BUILDKITE_LABEL") };
            (
                vec![build, needed("BUILDKITE_STEP_ID")?, leg, optional("BUILDKITE_COMMIT")],
                nodes.or(Some(1)),
            )
        } else if let Some(build) = variable("CIRCLE_WORKFLOW_WORKSPACE_ID") {
            (
                vec![build, needed("CIRCLE_JOB")?, optional("CIRCLE_SHA1")],
                count("CIRCLE_NODE_TOTAL"),
            )
        } else {
            return Ok(None);
        };
        identity.push(leg_of(matrix.unwrap_or("null"))?);
        Ok(Some(Self { identity, nodes }))
    }

    pub fn queue_id(&self, suite: &str, runtime: &str) -> String {
        let all = serde_json::json!([
            suite,
            self.identity,
            std::env::consts::OS,
            std::env::consts::ARCH,
            runtime
        ]);
        let hash = Uuid::new_v5(&Uuid::NAMESPACE_OID, all.to_string().as_bytes());
        format!("{suite:.80}-{}", hash.simple())
    }
}

/// "test 1/4" is a node of "test".
fn without_node_number(job: &str) -> Option<&str> {
    let (step, number) = job.rsplit_once(' ')?;
    let (index, total) = number.split_once('/')?;
    (index.parse::<u32>().is_ok() && total.parse::<u32>().is_ok()).then_some(step)
}

/// The matrix's values without the node's number, in one spelling.
fn leg_of(matrix: &str) -> anyhow::Result<String> {
    let mut values: Value = serde_json::from_str(matrix)
        .map_err(|error| anyhow!("--matrix: expected JSON: {error}"))?;
    if let Some(values) = values.as_object_mut() {
        values.retain(|key, _| key != "node" && key != "shard");
    }
    values.sort_all_objects();
    Ok(values.to_string())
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
        assert!(step(github, None).is_err() && step("CI=true", None).unwrap().is_none());
        let found = step(github, Some("null")).unwrap().unwrap();
        assert_ne!(found.queue_id("unit", "cpython 3.11"), found.queue_id("unit", "cpython 3.12"));
    }
}
