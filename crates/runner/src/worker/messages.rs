//! Making failures' messages fit what a queue takes.

use makespan_queue::{LeaseReport, MAX_MESSAGE_BYTES};

/// Below the 1 MB that nginx allows by default.
const REPORT_BYTES: usize = 980_000;
const GAP: &str = "\n…\n";

/// Its start and its end, where the cause usually is.
pub(super) fn shortened(message: &str, most_bytes: usize) -> String {
    if message.len() <= most_bytes {
        return message.into();
    }
    let kept = most_bytes.saturating_sub(GAP.len());
    let start = &message[..message.floor_char_boundary(kept / 3)];
    let end = &message[message.ceil_char_boundary(message.len() - (kept - kept / 3))..];
    [start, GAP, end].concat()
}

pub(super) fn fit(report: &mut LeaseReport) {
    let mut most_bytes = MAX_MESSAGE_BYTES;
    while report.jobs.iter().any(|job| job.message.is_some()) {
        for job in &mut report.jobs {
            let message = job.message.take().filter(|_| most_bytes > GAP.len());
            job.message = message.map(|message| shortened(&message, most_bytes));
        }
        if serde_json::to_vec(report).is_ok_and(|json| json.len() <= REPORT_BYTES) {
            return;
        }
        most_bytes /= 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use makespan_queue::{JobOutcome, JobReport};

    #[test]
    fn many_long_messages_keep_their_ends_and_fit_one_report() {
        let mut report = LeaseReport::new("0-0", JobOutcome::Failed);
        let mut job = JobReport::new("x", None, None);
        job.message = Some(format!("first {} last", "é\u{1b}".repeat(5000)));
        report.jobs = vec![job; 300];
        fit(&mut report);
        let kept = report.jobs[0].message.as_deref().unwrap();
        assert!(kept.starts_with("first") && kept.ends_with("last") && kept.len() > 500);
        assert!(serde_json::to_vec(&report).unwrap().len() <= REPORT_BYTES);
    }
}
