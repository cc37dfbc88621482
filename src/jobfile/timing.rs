//! A list of what to run, and a job file read for its times alone.

use std::collections::HashSet;

use super::junit::{self, Verdict};
use super::{Options, encoding, read_text};
use crate::model::{Invalid, JobId, counted, invalid};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    /// A later row with the same id replaces it.
    Row,
    /// Cases of one name in one report are different tests, and add up.
    Case(Verdict),
    /// A class or file as a whole, with its set-up.
    Suite,
}

#[derive(Clone, Debug)]
pub(crate) struct Timing {
    pub id: String,
    /// The test's source file and its name in that, where a report gives them.
    pub place: Option<(String, String)>,
    pub seconds: Option<f64>,
    pub source: Source,
}

/// Ids, one a line, as they are. Returns the notices too.
pub(crate) fn read_list(
    bytes: &[u8],
    max_jobs: usize,
) -> Result<(Vec<JobId>, Vec<String>), Invalid> {
    let text = encoding::decode(bytes)?;
    let (mut ids, mut seen, mut repeats) = (Vec::new(), HashSet::new(), Vec::new());
    for (line, id) in (1..).zip(text.lines()).filter(|(_, id)| !id.trim().is_empty()) {
        if ids.len() == max_jobs {
            return Err(invalid!("the list holds more than {max_jobs} jobs"));
        }
        if seen.insert(id) {
            ids.push(id.parse().map_err(|error| invalid!("line {line}: id: {error}"))?);
        } else {
            repeats.push(line);
        }
    }
    if ids.is_empty() {
        return Err(invalid!("the list is empty; expected the ids of the jobs to run, one a line"));
    }
    let repeated = |line| {
        format!("line {line}: {} listed again; each runs once", counted(repeats.len(), "id"))
    };
    Ok((ids, repeats.first().map(repeated).into_iter().collect()))
}

/// Unlike a job file, it may repeat an id or hold none at all. Returns the notices too.
pub(crate) fn read_timings(
    bytes: &[u8],
    options: &Options,
) -> Result<(Vec<Timing>, Vec<String>), Invalid> {
    let text = encoding::decode(bytes)?;
    if junit::is_xml(&text) {
        return Ok((of_report(junit::parse(&text, options)?), Vec::new()));
    }
    let file = read_text(&text, options)?;
    let timings = file.jobs.iter().zip(&file.lines).map(|(job, line)| {
        let id = job.id().ok_or_else(|| invalid!("line {line}: a timing needs its job's id"))?;
        Ok(Timing {
            id: id.into(),
            place: None,
            seconds: Some(job.size.get()),
            source: Source::Row,
        })
    });
    Ok((timings.collect::<Result<_, _>>()?, file.notices))
}

fn of_report(report: junit::Report) -> Vec<Timing> {
    // A suite's name counts only where it names the code, and not the runner ("pytest").
    let mut owners: Vec<Option<&str>> = vec![None; report.suites.len()];
    for case in &report.cases {
        let Some(at) = case.suite else { continue };
        let (name, class) = (report.suites[at].name.as_str(), case.class.as_str());
        let is_outer_class = class.strip_prefix(name).is_some_and(|rest| rest.starts_with('$'));
        let is_package = name.strip_suffix(class).is_some_and(|rest| rest.ends_with('/'));
        if !name.is_empty() && (name == class || name == case.file || is_outer_class || is_package)
        {
            owners[at] = Some(name);
        }
    }
    let suites = report.suites.iter().zip(&owners).flat_map(|(suite, &owner)| {
        let file = Some(suite.file.as_str()).filter(|&file| !file.is_empty());
        let ids = [file, owner.filter(|&owner| Some(owner) != file)];
        ids.into_iter().flatten().filter(|_| suite.seconds.is_some()).map(|id| Timing {
            id: id.into(),
            place: None,
            seconds: suite.seconds,
            source: Source::Suite,
        })
    });
    let cases = report.cases.iter().filter(|case| !case.id().is_empty()).map(|case| {
        // Some runners give the path, of a file or a package, only as the suite's name.
        let path = case
            .suite
            .map(|at| &report.suites[at].name)
            .filter(|name| name.contains('/') && !name.contains(' ') && **name != case.class);
        let file = Some(&case.file).filter(|file| !file.is_empty()).or(path);
        Timing {
            id: case.id(),
            place: file.map(|file| (file.clone(), case.name.clone())),
            seconds: case.seconds,
            source: Source::Case(case.verdict),
        }
    });
    cases.chain(suites).collect()
}
