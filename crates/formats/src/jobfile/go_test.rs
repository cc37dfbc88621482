//! The events of `go test -json`: each package is a job.

use std::collections::BTreeMap;

use makespan_core::model::{Invalid, counted, invalid};
use serde::Deserialize;

use super::table::Table;
use super::{Options, Purpose};

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Event {
    action: String,
    package: Option<String>,
    import_path: Option<String>,
    test: Option<String>,
    elapsed: Option<f64>,
    output: Option<String>,
}

#[derive(Default)]
struct Package {
    line: u32,
    elapsed: Option<f64>,
    /// Stands in for the time of a package whose run was cut short.
    top_level_tests: f64,
    /// Its result came from the cache, or it could not be built.
    was_not_run: bool,
}

/// Whether this is the line that ends a package whose tests were not run.
fn says_not_run(output: &str) -> bool {
    let marks = ["\t(cached)", "[build failed]", "[setup failed]"];
    (output.starts_with("ok ") || output.starts_with("FAIL"))
        && marks.iter().any(|mark| output.contains(mark))
}

/// The compiler's messages may come first, where standard error went to the same file.
pub(super) fn is_events(text: &str) -> bool {
    let first = text.lines().take(100).find(|line| line.starts_with('{'));
    let event = first.and_then(|line| serde_json::from_str::<Event>(line).ok());
    let actions = ["start", "run", "output", "pass", "fail", "skip", "build-output", "build-fail"];
    event.is_some_and(|event| {
        actions.contains(&event.action.as_str()) && event.package.or(event.import_path).is_some()
    })
}

pub(super) fn read(text: &str, options: &Options, purpose: Purpose) -> Result<Table, Invalid> {
    let (mut packages, mut skipped) = (BTreeMap::<String, Package>::new(), Vec::new());
    for (line, content) in (1..).zip(text.lines()).filter(|(_, content)| !content.trim().is_empty())
    {
        if !content.starts_with('{') {
            skipped.push(line);
            continue;
        }
        let event: Event = serde_json::from_str(content)
            .map_err(|_| invalid!("line {line}: not an event of go test -json"))?;
        let Some(name) = event.package else { continue };
        let package = packages.entry(name).or_insert(Package { line, ..Package::default() });
        package.was_not_run |=
            event.test.is_none() && event.output.as_deref().is_some_and(says_not_run);
        match (event.test, event.elapsed) {
            (None, Some(seconds)) => package.elapsed = Some(seconds),
            (Some(test), Some(seconds)) if !test.contains('/') => {
                package.top_level_tests += seconds
            }
            _ => {}
        }
    }
    let mut packages: Vec<_> = packages.into_iter().collect();
    packages.sort_by_key(|(_, package)| package.line);
    let mut table = Table::of_tests();
    let not_run = packages.iter().filter(|(_, package)| package.was_not_run).count();
    if purpose == Purpose::Timings && not_run > 0 {
        packages.retain(|(_, package)| !package.was_not_run);
        table
            .notices
            .push(format!("left out {}, cached or not built", counted(not_run, "package")));
    }
    for (name, package) in packages {
        let seconds = package.elapsed.unwrap_or(package.top_level_tests);
        table.push(package.line, [name, seconds.to_string()], options)?;
    }
    table.note_skipped(&skipped, "events of go test -json");
    Ok(table)
}
