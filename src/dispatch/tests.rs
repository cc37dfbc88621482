use super::*;

fn past(seconds: &[f64]) -> Recent {
    let mut recent = Recent::default();
    seconds.iter().for_each(|&seconds| recent.push(seconds));
    recent
}

fn dispatcher(m: u32, sizes: &[Option<f64>]) -> Dispatcher {
    let ids: Vec<String> = (0..sizes.len()).map(|at| format!("{at:04}")).collect();
    let clues =
        ids.iter().zip(sizes).map(|(id, &size)| Clues { id, size, past: Recent::default() });
    let estimates = Calibration::default().estimate(&Vec::from_iter(clues));
    let mut dispatcher = Dispatcher::new(m);
    dispatcher.add(&Vec::from_iter(ids.iter().map(String::as_str).zip(estimates)));
    dispatcher
}

#[test]
fn a_history_beats_a_size_and_a_size_beats_a_guess() {
    let clues = [
        // The last three count: halfway between 8 and their mean, 6.
        Clues { id: "a", size: Some(70.0), past: past(&[99.0, 4.0, 6.0, 8.0]) },
        // Ten of a size are a second.
        Clues { id: "b", size: Some(10.0), past: past(&[]) },
        Clues { id: "c", size: None, past: past(&[]) },
    ];
    let values =
        Vec::from_iter(Calibration::default().estimate(&clues).iter().map(|job| job.value));
    assert_eq!(values, [7.0, 1.0, 4.0]);
}

#[test]
fn a_giant_goes_first_and_then_the_unknown_and_then_the_longest() {
    let dispatcher =
        dispatcher(2, &[Some(1.0), Some(3.0), Some(100.0), Some(2.0), Some(1.5), None]);
    assert_eq!(Vec::from_iter(dispatcher.order.waiting().map(|job| job.0)), [2, 5, 1, 3, 4, 0]);
}

#[test]
fn a_slow_job_brings_its_unknown_neighbours_forward() {
    let mut dispatcher = dispatcher(1, &[None; 200]);
    dispatcher.start(WorkerIndex(0), &[20, 60, 100, 140].map(JobIndex));
    let jobs = &[(20, 1.0), (60, 1.0), (100, 1.0), (140, 900.0)]
        .map(|(job, seconds)| (JobIndex(job), seconds));
    dispatcher
        .observe(WorkerIndex(0), &Observation { seconds: 903.0, jobs, start_up_seconds: None });
    dispatcher.stop(WorkerIndex(0));
    let order = Vec::from_iter(dispatcher.order.waiting().map(|job| job.0));
    let turn = |job| order.iter().position(|&other| other == job);
    assert!(turn(139) < turn(99) && turn(180) < turn(99));
}

#[test]
fn batches_grow_with_what_is_known_and_never_pass_the_cap() {
    // A worker's share is 100 jobs.
    let [known, unknown] = [Some(1.0), None].map(|size| dispatcher(4, &[size; 400]));
    assert!((45..=55).contains(&known.choose(WorkerIndex(0), 10_000, 4).len()));
    assert!((25..=35).contains(&unknown.choose(WorkerIndex(0), 10_000, 4).len()));
    assert_eq!(known.choose(WorkerIndex(0), 7, 4).len(), 7);
}
