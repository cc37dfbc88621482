//! Many reports as one timing file.

use std::collections::BTreeMap;

use makespan_core::model::named_enum;

use super::Timings;
use super::spelling::{Spelling, sections, without_source_ending};
use super::tree::{ROOT, Tree};
use crate::jobfile::{Source, Timing};

named_enum! {
    /// What gets an entry of its own.
    #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    pub enum Grouping {
        Test = "test",
        Class = "class",
        File = "file",
    }
}

impl Timings {
    pub fn merged(&self, grouping: Grouping) -> BTreeMap<String, f64> {
        let tree = Tree::new(&self.entries);
        let mut merged = BTreeMap::<String, f64>::new();
        // The files and classes that tests were seen in.
        let mut wholes = Vec::new();
        for (timing, [node, _]) in self.current(&tree) {
            let Some(seconds) = timing.seconds else { continue };
            let is_whole = timing.source == Source::Row && tree.members_seconds(node).is_some();
            if timing.source == Source::Suite || is_whole && grouping != Grouping::Test {
                continue;
            }
            let file = file_of(timing);
            let class = class_of(timing);
            let key = match grouping {
                Grouping::Test => test_of(timing),
                Grouping::Class => class.clone(),
                Grouping::File => file.clone(),
            };
            *merged.entry(key).or_default() += seconds;
            if timing.source != Source::Row || sections(&timing.id).1.is_some() {
                wholes.push(if grouping == Grouping::Class { class } else { file });
            }
        }
        wholes.sort_unstable();
        wholes.dedup();
        for whole in wholes {
            let Some(node) = tree.find(ROOT, &Spelling::of(&whole).parts) else { continue };
            let all = tree.measure(node).seconds;
            let tests = tree.members_seconds(node);
            let set_up = all.zip(tests).map_or(0.0, |(all, tests)| all - tests);
            if set_up >= 0.0005 {
                let key =
                    if grouping == Grouping::Test { format!("{whole}::(set-up)") } else { whole };
                *merged.entry(key).or_default() += set_up;
            }
        }
        // Sums of decimal fractions have noise in their last digits.
        let rounded = |seconds: f64| format!("{seconds:.13e}").parse().unwrap_or(seconds);
        merged.values_mut().for_each(|seconds| *seconds = rounded(*seconds));
        merged
    }
}

/// A spelling from which both the test and its file can be found again.
fn test_of(timing: &Timing) -> String {
    match &timing.place {
        Some((file, name))
            if !Spelling::of(&timing.id).is_within(&Spelling::in_file(file, name)) =>
        {
            format!("{}::{name}", plain_path(file))
        }
        _ => timing.id.clone(),
    }
}

/// Nested classes count for the outermost.
fn class_of(timing: &Timing) -> String {
    let (container, names, _) = sections(&timing.id);
    match names.and_then(|names| names.split_once("::")) {
        Some((class, _)) if without_source_ending(container).is_some() => {
            format!("{container}::{class}")
        }
        _ if names.is_none() && timing.source == Source::Row => timing.id.clone(),
        _ => container.split('$').next().unwrap_or(container).into(),
    }
}

/// Where a report names no file, pytest's follows from the module; any other class stands for its
/// source file, which finds it.
fn file_of(timing: &Timing) -> String {
    let (container, names, _) = sections(&timing.id);
    if let Some((file, _)) = &timing.place {
        return plain_path(file);
    }
    if without_source_ending(container).is_some() || names.is_some() && container.contains('/') {
        return plain_path(container);
    }
    let parts: Vec<&str> = container.split('.').collect();
    let is_module = |part: &&str| part.starts_with("test_") || part.ends_with("_test");
    let module = parts.iter().rposition(is_module).filter(|&at| {
        names.is_some_and(|name| name.starts_with("test"))
            && parts[at + 1..].iter().all(|class| class.starts_with(char::is_uppercase))
    });
    module.map_or_else(|| class_of(timing), |at| format!("{}.py", parts[..=at].join("/")))
}

fn plain_path(path: &str) -> String {
    path.replace('\\', "/").trim_start_matches("./").into()
}
