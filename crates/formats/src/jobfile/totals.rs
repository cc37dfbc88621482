//! Rows that only sum up other rows: totals, parent folders, and the steps of a Slurm job.

use std::collections::{HashMap, HashSet};

use makespan_core::model::{Job, quoted};

use super::names::words;
use super::table::Table;

const TOTAL_WORDS: &[&str] = &[
    "total",
    "totals",
    "subtotal",
    "sum",
    "grand",
    "overall",
    "all",
    "summe",
    "gesamt",
    "insgesamt",
    "totale",
    "totaal",
    "somme",
    "suma",
    "итого",
    "合計",
    "总计",
];

/// Whether the label is that and no more, as `Total` or `Grand total:` is.
pub(super) fn names_a_total(label: &str) -> bool {
    words(label).split(' ').all(|word| TOTAL_WORDS.contains(&word))
}

/// Drops such rows from `jobs`, which has one entry for each row of `table`.
pub(super) fn leave_out(table: &Table, jobs: &mut Vec<(u32, Job)>, notices: &mut Vec<String>) {
    let mut drop_rows = |jobs: &mut Vec<(u32, Job)>, rows: HashSet<usize>, why: &str| {
        let Some((line, first)) = rows.iter().min().map(|&row| &jobs[row]) else { return };
        let id = quoted(first.id().unwrap_or_default());
        let more = match rows.len() - 1 {
            0 => String::new(),
            others => format!(", and {others} more rows like it"),
        };
        notices.push(format!("line {line}: left out {id}, {why}{more}"));
        let mut positions = 0..;
        jobs.retain(|_| positions.next().is_some_and(|row| !rows.contains(&row)));
    };
    drop_rows(jobs, slurm_steps(table), "a step of another row's job");
    // Sizes with units are rounded, `du -h`'s to two digits.
    let tolerance = if table.is_listing() { 0.11 } else { 0.01 };
    drop_rows(jobs, parents(jobs, table.is_listing()), "the parent of other rows");
    drop_rows(jobs, totals(jobs, tolerance, table.is_listing()), "the total of other rows");
}

fn size(jobs: &[(u32, Job)], row: usize) -> f64 {
    jobs[row].1.size.get()
}

/// `sacct` lists `17.batch` and `17.0` below job `17`.
fn slurm_steps(table: &Table) -> HashSet<usize> {
    let column = table.header.iter().position(|name| name == "JobID" || name == "JobIDRaw");
    let Some(column) = column else { return HashSet::new() };
    let ids = || table.rows().map(|row| row.cell(column));
    let all: HashSet<&str> = ids().collect();
    let is_step = |id: &str| id.split_once('.').is_some_and(|(job, _)| all.contains(job));
    ids().enumerate().filter(|(_, id)| is_step(id)).map(|(row, _)| row).collect()
}

/// Rows that are labelled as a total, or not at all, and add up: to all the others, or to those
/// since the last total, as where `xargs` ran `wc` several times.
fn totals(jobs: &[(u32, Job)], tolerance: f64, is_listing: bool) -> HashSet<usize> {
    let unnamed = jobs.iter().filter(|(_, job)| job.id.is_none()).count();
    let is_labelled = |job: &Job| match job.id() {
        // A path or a test's name may begin with such a word.
        Some(id) if id.len() > 40 || id.contains(['/', '_', '.']) => false,
        Some(id) => words(id).split(' ').next().is_some_and(|word| TOTAL_WORDS.contains(&word)),
        None => unnamed == 1 && jobs.len() > 2,
    };
    let labelled: HashSet<usize> = (0..jobs.len()).filter(|&at| is_labelled(&jobs[at].1)).collect();
    let everything: f64 = (0..jobs.len()).map(|row| size(jobs, row)).sum();
    let unlabelled = everything - labelled.iter().map(|&row| size(jobs, row)).sum::<f64>();
    let mut found = HashSet::new();
    let mut since_last = 0.0;
    for row in 0..jobs.len() {
        let own = size(jobs, row);
        let adds_up = |sum: f64| (sum - own).abs() < tolerance * sum;
        let is_last_of_listing =
            is_listing && row + 1 == jobs.len() && row > 0 && jobs[row].1.id() == Some("total");
        let is_plainly_total =
            jobs[row].1.id().is_some_and(|id| words(id).rsplit(' ').any(|w| w.ends_with("total")));
        let at_an_end = row == 0 || row + 1 == jobs.len();
        if is_last_of_listing
            || labelled.contains(&row)
                && (is_plainly_total && (adds_up(since_last) || adds_up(unlabelled))
                    || at_an_end && adds_up(everything - own))
        {
            found.insert(row);
            since_last = 0.0;
        } else {
            since_last += own;
        }
    }
    found
}

/// In `du`'s listing, any path that holds other rows. Elsewhere a `/` may be part of a name, so the
/// row must also be marked as a folder, or be the sum of several.
fn parents(jobs: &[(u32, Job)], is_listing: bool) -> HashSet<usize> {
    let id = |row: usize| jobs[row].1.id().unwrap_or_default();
    if !(0..jobs.len()).any(|row| id(row).contains('/') || id(row) == ".") {
        return HashSet::new();
    }
    let named = (0..jobs.len()).filter(|&row| !id(row).is_empty());
    let rows: HashMap<&str, usize> =
        named.clone().map(|row| (id(row).trim_end_matches('/'), row)).collect();
    let mut children = HashMap::<usize, (f64, usize)>::new();
    for row in named {
        let path = id(row).trim_end_matches('/');
        let folders = path.rmatch_indices('/').map(|(end, _)| &path[..end]).chain(["."]);
        if let Some(&parent) = folders.filter_map(|folder| rows.get(folder)).find(|&&at| at != row)
        {
            let (sum, count) = children.entry(parent).or_default();
            (*sum, *count) = (*sum + size(jobs, row), *count + 1);
        }
    }
    let is_parent = |&(row, (sum, count)): &(usize, (f64, usize))| {
        if is_listing || id(row) == "." || id(row).ends_with('/') && !id(row).contains(' ') {
            size(jobs, row) >= 0.85 * sum
        } else {
            count > 1 && !id(row).contains(' ') && (size(jobs, row) - sum).abs() < 1e-9 * sum
        }
    };
    children.into_iter().filter(is_parent).map(|(row, _)| row).collect()
}
