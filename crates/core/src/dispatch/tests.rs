use super::*;

fn past(seconds: &[f64]) -> Recent {
    let mut recent = Recent::default();
    seconds.iter().for_each(|&seconds| recent.push(seconds));
    recent
}

/// Each job is a size and perhaps the number of its group.
fn with_groups(m: u32, jobs: &[(Option<f64>, Option<u32>)]) -> Dispatcher {
    let ids: Vec<String> = (0..jobs.len()).map(|at| format!("{at:04}")).collect();
    let clues =
        ids.iter().zip(jobs).map(|(id, &(size, _))| Clues { id, size, past: Recent::default() });
    let estimates = Calibration::default().estimate(&Vec::from_iter(clues));
    let mut dispatcher = Dispatcher::new(m);
    for _ in 0..=jobs.iter().filter_map(|job| job.1).max().unwrap_or(0) {
        dispatcher.add_group(0);
    }
    let new = (0..jobs.len()).map(|at| NewWork {
        id: &ids[at],
        estimate: estimates[at],
        group: jobs[at].1.map(GroupIndex),
        follows: false,
    });
    dispatcher.add(&Vec::from_iter(new));
    dispatcher
}

fn dispatcher(m: u32, sizes: &[Option<f64>]) -> Dispatcher {
    with_groups(m, &Vec::from_iter(sizes.iter().map(|&size| (size, None))))
}

impl Dispatcher {
    fn lease(&mut self, worker: u32, most_jobs: u32, start_up_seconds: Option<f64>) -> Vec<u32> {
        let worker = WorkerIndex(worker);
        let jobs = self.choose(FreeWorker {
            worker,
            most_jobs,
            workers: 1,
            start_up_seconds,
            keeps_set_up: false,
        });
        self.start(worker, &jobs);
        jobs.iter().map(|job| job.0).collect()
    }

    fn finish(
        &mut self,
        worker: u32,
        jobs: &[u32],
        each: f64,
        overhead: f64,
        start_up_seconds: Option<f64>,
    ) {
        let seconds = overhead + each * jobs.len() as f64;
        let jobs = &Vec::from_iter(jobs.iter().map(|&job| (JobIndex(job), each)));
        self.stop(WorkerIndex(worker));
        self.observe(
            WorkerIndex(worker),
            &Observation { seconds, jobs, overhead_seconds: Some(overhead), start_up_seconds },
        );
    }

    fn in_order(mut self) -> Vec<u32> {
        std::iter::from_fn(|| self.lease(0, 1, None).pop()).collect()
    }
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
    assert_eq!(dispatcher.in_order(), [2, 5, 1, 3, 4, 0]);
}

#[test]
fn a_slow_job_brings_its_unknown_neighbours_forward() {
    let mut dispatcher = dispatcher(1, &[None; 200]);
    dispatcher.start(WorkerIndex(0), &[20, 60, 100, 140].map(JobIndex));
    let jobs = &[(20, 1.0), (60, 1.0), (100, 1.0), (140, 900.0)]
        .map(|(job, seconds)| (JobIndex(job), seconds));
    dispatcher.observe(
        WorkerIndex(0),
        &Observation { seconds: 903.0, jobs, overhead_seconds: None, start_up_seconds: None },
    );
    dispatcher.stop(WorkerIndex(0));
    let order = dispatcher.in_order();
    let turn = |job| order.iter().position(|&other| other == job);
    assert!(turn(139) < turn(99) && turn(180) < turn(99));
}

#[test]
fn batches_grow_with_what_is_known_and_never_pass_the_cap() {
    // A worker's share is 100 jobs.
    let first_batch = |size, most_jobs| dispatcher(4, &[size; 400]).lease(0, most_jobs, None).len();
    assert!((45..=55).contains(&first_batch(Some(1.0), 10_000)));
    assert!((25..=35).contains(&first_batch(None, 10_000)));
    assert_eq!(first_batch(Some(1.0), 7), 7);
}

#[test]
fn a_lone_worker_gets_one_batch() {
    assert_eq!(dispatcher(1, &[None; 400]).lease(0, 10_000, None).len(), 400);
    assert_eq!(with_groups(1, &[(None, Some(0)); 400]).lease(0, 10_000, None).len(), 400);
}

#[test]
fn a_batch_that_was_skipped_earns_no_more_than_a_fair_part() {
    let mut dispatcher = dispatcher(8, &[Some(1.0); 800]);
    let skipped = dispatcher.lease(0, 10_000, None);
    dispatcher.finish(0, &skipped, 0.0001, 1.0, None);
    assert!(dispatcher.lease(0, 10_000, None).len() <= (800 - skipped.len()) / 8);
}

#[test]
fn a_group_that_fits_goes_whole_and_a_longer_one_in_even_pieces() {
    // A share is 40, of which a new worker may hold half.
    let groups = [[0; 60].as_slice(), &[1; 10], &[2; 10]].concat();
    let mut dispatcher =
        with_groups(2, &Vec::from_iter(groups.iter().map(|&group| (Some(1.0), Some(group)))));
    let piece = dispatcher.lease(0, 10_000, Some(0.0));
    assert!((20..=21).contains(&piece.len()) && piece.is_sorted() && piece[piece.len() - 1] < 60);
    for job in 0..60 {
        dispatcher.withdraw(JobIndex(job));
    }
    let whole = dispatcher.lease(1, 10_000, Some(0.0));
    assert!(whole.len() == 10 && whole[0] + 9 == whole[9], "{whole:?}");
}

#[test]
fn a_group_whose_set_up_outweighs_it_is_not_split_again() {
    for (set_up, is_whole) in [(0.1, false), (500.0, true)] {
        let mut dispatcher = with_groups(4, &[(Some(1.0), Some(0)); 100]);
        let piece = dispatcher.lease(0, 10_000, Some(0.0));
        dispatcher.finish(0, &piece, 1.0, set_up, Some(0.0));
        assert_eq!(dispatcher.lease(0, 10_000, Some(0.0)).len() == 100 - piece.len(), is_whole);
    }
}

#[test]
fn each_unknown_group_is_tried_before_any_is_tried_again() {
    let mut dispatcher = with_groups(4, &Vec::from_iter((0..80).map(|job| (None, Some(job / 20)))));
    let mut tried =
        Vec::from_iter((0..4).map(|worker| dispatcher.lease(worker, 10_000, Some(0.0))[0] / 20));
    tried.sort_unstable();
    assert_eq!(tried, [0, 1, 2, 3]);
}

#[test]
fn a_worker_that_keeps_a_costly_set_up_is_left_its_group() {
    let keeping = |worker| FreeWorker {
        worker: WorkerIndex(worker),
        most_jobs: 100,
        workers: 2,
        start_up_seconds: Some(0.0),
        keeps_set_up: true,
    };
    for (set_up, is_shared) in [(0.1, true), (500.0, false)] {
        let mut dispatcher = with_groups(2, &[(Some(1.0), Some(0)); 40]);
        let piece = dispatcher.lease(0, 2, Some(0.0));
        dispatcher.finish(0, &piece, 1.0, set_up, Some(0.0));
        dispatcher.lease(0, 2, Some(0.0));
        assert_eq!(!dispatcher.choose(keeping(1)).is_empty(), is_shared);
        // Nothing is kept for a worker that holds no lease, and so may be gone.
        dispatcher.stop(WorkerIndex(0));
        assert!(!dispatcher.choose(keeping(1)).is_empty());
    }
}

#[test]
fn unknown_groups_go_alone_to_a_worker_whose_leases_are_cheap() {
    let jobs = Vec::from_iter((0..400).map(|group| (None, Some(group))));
    let first_lease = |keeps_set_up, start_up| {
        let (worker, start_up_seconds) = (WorkerIndex(0), Some(start_up));
        let asking =
            FreeWorker { worker, most_jobs: 100, workers: 2, start_up_seconds, keeps_set_up };
        with_groups(2, &jobs).choose(asking).len()
    };
    assert_eq!(first_lease(true, 0.01), 1);
    assert!(first_lease(true, 0.5) > 1 && first_lease(false, 0.01) > 1);
}

/// Three workers that keep set-ups run one file of classes. Returns what each has run, and the end.
fn run_classes(
    classes: u32,
    tests: u32,
    seconds: impl Fn(u32) -> f64,
    is_known: bool,
) -> ([Vec<u32>; 3], f64) {
    let mut dispatcher = Dispatcher::new(3);
    let group = Some(dispatcher.add_group(0));
    let estimate = |at| match is_known {
        true => Estimate { value: seconds(at), spread: 0.0, basis: Basis::History },
        false => Estimate { value: 1.0, spread: 0.0, basis: Basis::Guess },
    };
    let new = (0..classes * tests).map(|at| NewWork {
        id: "",
        estimate: estimate(at),
        group,
        follows: at % tests > 0,
    });
    dispatcher.add(&Vec::from_iter(new));
    let (mut ran, mut now, mut first) = (<[Vec<u32>; 3]>::default(), 0.0, 0);
    let mut held: [Option<(f64, Vec<_>)>; 3] = Default::default();
    let start_up_seconds = Some(0.001);
    loop {
        for at in (first..first + 3).map(|at| at % 3) {
            let worker = WorkerIndex(at as u32);
            let asking = FreeWorker {
                worker,
                most_jobs: 10_000,
                workers: 3,
                start_up_seconds,
                keeps_set_up: true,
            };
            if held[at].is_none()
                && let jobs @ [_, ..] = &dispatcher.choose(asking)[..]
            {
                dispatcher.start(worker, jobs);
                ran[at].extend(jobs.iter().map(|job| job.0));
                let jobs = Vec::from_iter(jobs.iter().map(|&job| (job, seconds(job.0))));
                held[at] = Some((now + jobs.iter().map(|it| it.1).sum::<f64>(), jobs));
            }
        }
        let ends = (0..3).filter_map(|at| Some((held[at].as_ref()?.0.to_bits(), at)));
        let Some((_, at)) = ends.min() else { return (ran, now) };
        let (end, jobs) = held[at].take().unwrap();
        (now, first) = (end, at);
        let seconds = jobs.iter().map(|it| it.1).sum();
        dispatcher.stop(WorkerIndex(at as u32));
        let lease = Observation {
            seconds,
            jobs: &jobs,
            overhead_seconds: start_up_seconds,
            start_up_seconds,
        };
        dispatcher.observe(WorkerIndex(at as u32), &lease);
    }
}

#[test]
fn a_file_is_run_from_top_to_bottom_and_a_short_class_by_one_worker() {
    for is_known in [false, true] {
        for tests in [1, 3, 8] {
            let (ran, _) = run_classes(7, tests, |at| 0.02 * f64::from(at * 7 % 9), is_known);
            assert_eq!(ran.iter().map(Vec::len).sum::<usize>(), 7 * tests as usize);
            for own in &ran {
                assert!(own.is_sorted(), "{ran:?}");
                assert!(
                    own.chunk_by(|a, b| a / tests == b / tests)
                        .all(|it| it.len() == tests as usize),
                    "{ran:?}"
                );
            }
        }
    }
}

#[test]
fn a_long_class_is_shared_and_a_long_test_starts_first() {
    for is_known in [false, true] {
        let (ran, end) = run_classes(1, 90, |_| 1.0, is_known);
        assert!(end <= 33.0, "{end} {ran:?}");
    }
    for (classes, tests) in [(1, 61), (61, 1)] {
        let (ran, end) = run_classes(classes, tests, |at| if at == 60 { 30.0 } else { 1.0 }, true);
        assert!(end <= 32.0, "{end} {ran:?}");
    }
}
