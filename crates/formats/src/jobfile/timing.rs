//! A job file or a test report, read for what each job took and how it ended.

use makespan_core::model::{Invalid, invalid};

use super::junit::{self, Case, CaseOutcome, Suite};
use super::{Options, Purpose, encoding, read_text};

/// Jest gives each such file a suite, and names the file only on its cases.
const SCRIPT_ENDINGS: [&str; 8] = ["js", "jsx", "mjs", "cjs", "ts", "tsx", "mts", "cts"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// A later row with the same id replaces it.
    Row,
    /// Cases of one name in one report are different tests, and add up.
    Case(CaseOutcome),
    /// A class or file as a whole, with its set-up.
    Suite,
}

#[derive(Clone, Debug)]
pub struct Timing {
    pub id: String,
    /// The test's source file and its name in that, where a report gives them.
    pub place: Option<(String, String)>,
    /// Only of a real run.
    pub seconds: Option<f64>,
    pub source: Source,
    /// Why a case failed.
    pub message: String,
}

/// What a command wrote about its own run.
pub struct RunReport {
    pub timings: Vec<Timing>,
    /// The first failure that stands outside every test.
    pub suite_error: Option<String>,
}

/// A time that cannot be read is dropped. With `has_succeeded`, the runner has accepted its own
/// retries, so a test's last attempt counts.
pub fn read_run_report(
    bytes: &[u8],
    options: &Options,
    has_succeeded: bool,
) -> Result<RunReport, Invalid> {
    let (text, _) = encoding::decode(bytes)?;
    if text.trim().is_empty() {
        return Err(invalid!("it is empty"));
    }
    // It may also be a plain list of durations.
    if !text.trim_start().starts_with('<') {
        return Ok(RunReport { timings: of_rows(&text, options)?.0, suite_error: None });
    }
    let mut report = junit::parse(&text, options)?;
    if has_succeeded {
        report.keep_last_attempts();
    }
    Ok(RunReport { suite_error: report.suite_error.take(), timings: of_report(report) })
}

/// Unlike a job file, it may repeat an id or hold none at all. Returns the notices too.
pub fn read_timings(
    bytes: &[u8],
    options: &Options,
) -> Result<(Vec<Timing>, Vec<String>), Invalid> {
    let (text, notice) = encoding::decode(bytes)?;
    let (timings, mut notices) = if junit::is_xml(&text) {
        let report = junit::parse(&text, options)?;
        let notices = report.check_times()?;
        (of_report(report), notices)
    } else {
        of_rows(&text, options)?
    };
    notices.extend(notice);
    Ok((timings, notices))
}

fn of_rows(text: &str, options: &Options) -> Result<(Vec<Timing>, Vec<String>), Invalid> {
    let file = read_text(text, options, Purpose::Timings)?;
    let timings = file.jobs.iter().zip(&file.lines).map(|(job, line)| {
        let id = job.id().ok_or_else(|| invalid!("line {line}: a timing needs its job's id"))?;
        Ok(Timing {
            id: id.into(),
            place: None,
            seconds: Some(job.size.get()),
            source: Source::Row,
            message: String::new(),
        })
    });
    Ok((timings.collect::<Result<_, _>>()?, file.notices))
}

fn of_report(mut report: junit::Report) -> Vec<Timing> {
    junit::fold_subtests(&mut report.cases);
    let mut members = vec![Vec::new(); report.suites.len()];
    for case in &report.cases {
        if let Some(suite) = case.suite {
            members[suite].push(case);
        }
    }
    let cases = report.cases.iter().map(|case| {
        let file = file_of(case, case.suite.map(|suite| &report.suites[suite]));
        Timing {
            id: case.id(),
            place: file.map(|file| (file.into(), case.name.clone())),
            seconds: case.seconds.filter(|_| case.outcome.is_real_run()),
            source: Source::Case(case.outcome),
            message: case.message.clone(),
        }
    });
    let is_telling = |case: &Timing| !case.id.is_empty() || case.is_failure();
    let suites = report.suites.iter().zip(&members).filter(|(suite, cases)| is_timed(suite, cases));
    let suites = suites.flat_map(|(suite, cases)| {
        code_of(suite, cases).into_iter().map(|id| Timing {
            id: id.into(),
            place: None,
            seconds: suite.seconds,
            source: Source::Suite,
            message: String::new(),
        })
    });
    cases.filter(is_telling).chain(suites).collect()
}

impl Timing {
    pub fn is_failure(&self) -> bool {
        matches!(self.source, Source::Case(outcome) if outcome.is_failure())
    }
}

/// Some runners give the path, of a file or a package, only as the suite's name.
fn file_of<'a>(case: &'a Case, suite: Option<&'a Suite>) -> Option<&'a str> {
    if !case.file.is_empty() {
        return Some(&case.file);
    }
    let name = suite?.name.as_str();
    (name.contains('/') && !name.contains(' ') && name != case.class).then_some(name)
}

/// Whether the suite's time is that of a real run.
fn is_timed(suite: &Suite, cases: &[&Case]) -> bool {
    let worst = cases.iter().map(|case| case.outcome).max();
    suite.seconds.is_some() && worst.is_none_or(CaseOutcome::is_real_run)
}

/// The file and the class that a suite stands for. One that is named for its runner ("pytest")
/// stands for neither.
fn code_of<'a>(suite: &'a Suite, cases: &[&'a Case]) -> Vec<&'a str> {
    let name = suite.name.as_str();
    let is_named_for = |case: &&Case| {
        let is_outer_class =
            case.class.strip_prefix(name).is_some_and(|rest| rest.starts_with('$'));
        let is_package = name.strip_suffix(&case.class).is_some_and(|rest| rest.ends_with('/'));
        name == case.class || name == case.file || is_outer_class || is_package
    };
    let file = if suite.file.is_empty() { only_script(suite, cases) } else { Some(&*suite.file) };
    let class = (!name.is_empty() && cases.iter().any(is_named_for)).then_some(name);
    file.into_iter().chain(class.filter(|_| class != file)).collect()
}

fn only_script<'a>(suite: &'a Suite, cases: &[&'a Case]) -> Option<&'a str> {
    let file = file_of(cases.first()?, Some(suite))?;
    let (_, ending) = file.rsplit_once('.')?;
    let is_only = cases.iter().all(|case| file_of(case, Some(suite)) == Some(file));
    (is_only && SCRIPT_ENDINGS.contains(&ending)).then_some(file)
}
