//! What a column's name says about its content.

/// A column with one of these names is the size, before any other.
pub(super) const SIZE_NAMES: &[&str] =
    &["size", "duration", "time", "seconds", "runtime", "weight", "cost"];
/// Without spaces. These give way to a column of plain numbers with one of the names above.
const ELAPSED_NAMES: &[&str] = &[
    "elapsed",
    "elapsedraw",
    "elapsedtime",
    "realtime",
    "real",
    "wall",
    "walltime",
    "wallclock",
    "wallclocktime",
    "runtime",
    "runningtime",
    "jobruntime",
    "executiontime",
    "exectime",
    "timetaken",
    "totaltime",
    "took",
    "duration",
    "time",
    "latency",
    "secs",
    "sec",
    "millis",
    "milliseconds",
    "minutes",
    "hours",
];
const SECOND_UNITS: &[&str] = &["s", "sec", "secs", "seconds"];
const OTHER_UNITS: &[&str] = &["ms", "us", "ns", "min", "minutes", "bytes", "kb", "mb", "tokens"];
const OTHER_TIME_UNITS: &[&str] = &["millis", "milliseconds", "mins", "h", "hours"];
/// The most telling first.
pub(super) const ID_NAMES: &[&str] = &[
    "id",
    "job id",
    "test id",
    "nodeid",
    "name",
    "test name",
    "job name",
    "test",
    "job",
    "task",
    "file",
    "filename",
    "path",
];
/// These only decide between several columns of text.
pub(super) const LESSER_ID_NAMES: &[&str] = &["jobid", "jobname", "spec", "command", "package"];
/// As the last word of a name: a number that labels its row, or a moment.
const LABEL_WORDS: &[&str] = &[
    "id",
    "jobid",
    "pid",
    "no",
    "nr",
    "index",
    "idx",
    "seq",
    "row",
    "timestamp",
    "date",
    "epoch",
    "year",
    "start",
    "started",
    "starttime",
    "end",
    "ended",
    "endtime",
    "finished",
    "submit",
    "submitted",
    "created",
    "at",
    "exit",
    "exitcode",
    "exitval",
];
/// A count that is a size only where nothing else can be.
const COUNT_WORDS: &[&str] = &[
    "cpu",
    "cpus",
    "ncpus",
    "alloccpus",
    "reqcpus",
    "cores",
    "threads",
    "gpus",
    "nodes",
    "nnodes",
    "number",
    "num",
    "attempt",
    "attempts",
    "retries",
    "priority",
];

/// Lower-case words with one space between them.
pub(super) fn words(name: &str) -> String {
    let words: Vec<_> =
        name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.join(" ").to_lowercase()
}

fn last_word_is(name: &str, wanted: &[&str]) -> bool {
    words(name).rsplit(' ').next().is_some_and(|word| wanted.contains(&word))
}

/// One of the usual names, perhaps with a unit: "Duration (ms)".
pub(super) fn is_size_name(name: &str) -> bool {
    let name = words(name);
    let (first, unit) = name.split_once(' ').unwrap_or((&name, "s"));
    SIZE_NAMES.contains(&first) && (SECOND_UNITS.contains(&unit) || OTHER_UNITS.contains(&unit))
}

/// It says less than any other name of a size.
pub(super) fn is_vague_size_name(name: &str) -> bool {
    ["weight", "cost"].contains(&words(name).as_str())
}

/// "store.size", for a key inside a JSON object.
pub(super) fn is_inner_size_name(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, last)| is_size_or_elapsed_name(last))
}

/// "Elapsed", "wall time (s)" or "durationMs".
pub(super) fn is_elapsed_name(name: &str) -> bool {
    let name = words(name).replace(' ', "");
    let mut units = [&[""], SECOND_UNITS, OTHER_UNITS, OTHER_TIME_UNITS].into_iter().flatten();
    units.any(|unit| name.strip_suffix(unit).is_some_and(|bare| ELAPSED_NAMES.contains(&bare)))
}

pub(super) fn is_size_or_elapsed_name(name: &str) -> bool {
    is_size_name(name) || is_elapsed_name(name)
}

/// Whether a bare number under this name is evidently not in seconds.
pub(super) fn names_another_unit(name: &str) -> bool {
    last_word_is(name, OTHER_UNITS) || last_word_is(name, OTHER_TIME_UNITS)
}

pub(super) fn is_id_name(name: &str) -> bool {
    ID_NAMES.contains(&words(name).as_str())
}

pub(super) fn is_label_name(name: &str) -> bool {
    let moment = words(name).strip_suffix(" time").map(String::from);
    name.trim() == "#" || last_word_is(moment.as_deref().unwrap_or(name), LABEL_WORDS)
}

pub(super) fn is_count_name(name: &str) -> bool {
    last_word_is(name, COUNT_WORDS)
}

pub(super) fn is_same_name(a: &str, b: &str) -> bool {
    a.trim().to_lowercase() == b.trim().to_lowercase()
}
