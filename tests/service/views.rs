use crate::support::*;

async fn view(session: Value, sizes: &[f64], route: &str) -> api::Reply {
    let api = server().await;
    let path = api.session(session).await;
    if !sizes.is_empty() {
        api.place(&path, sizes).await;
    }
    api.get(&format!("{path}/{route}")).await
}

#[tokio::test]
async fn idle_machines_are_listed_with_no_load() {
    let expected = json!({"jobs": 2, "makespan": 5.0, "average_load": 2.0, "loads": [5.0, 3.0, 0.0, 0.0], "job_counts": [1, 1, 0, 0]});
    assert_eq!(view(json!({"m": 4}), &[5.0, 3.0], "loads").await.expect(200), expected);
}

#[tokio::test]
async fn no_machine_is_left_without_a_job() {
    let loads =
        view(json!({"m": 4, "n": 6}), &[500.0, 1.0, 2.0, 1.0, 2.0, 1.0], "loads").await.expect(200);
    assert!(loads["job_counts"].as_array().unwrap().iter().all(|count| count != 0), "{loads}");
}

#[tokio::test]
async fn an_optimal_schedule_has_ratio_one_exactly() {
    for (m, sizes, lower_bound) in [
        (4, vec![5.0, 3.0], 5.0),
        (3, vec![], 0.0),
        (3, vec![0.0; 9], 0.0),
        (3, vec![0.1; 3], 0.1),
        (1, vec![0.1, 0.2, 0.3], 0.1 + 0.2 + 0.3),
        (7, vec![7.0; 8], 14.0),
        (7, vec![1.0 / 3.0; 8], 2.0 / 3.0),
        (2, vec![5e-324; 3], 1e-323),
    ] {
        let result = view(json!({"m": m}), &sizes, "result").await.expect(200);
        let figures = (&result["ratio"], &result["lower_bound"], &result["offline"]["optimal"]);
        assert_eq!(figures, (&json!(1.0), &json!(lower_bound), &json!(true)), "{sizes:?}");
    }
}

#[tokio::test]
async fn a_result_sets_the_schedule_beside_the_optimum() {
    // Greedy ends with 5 + 3 + 3; the optimum is 5 + 5, 5 + 4 + 1 and 4 + 3 + 3.
    let sizes = [5.0, 5.0, 5.0, 4.0, 4.0, 3.0, 3.0, 1.0];
    let mut result =
        view(json!({"m": 3, "n": 8, "algorithm": "greedy"}), &sizes, "result").await.expect(200);
    assert!(result["guarantee"]["note"].take().is_string());
    let expected = json!({
        "complete": true, "jobs": 8, "makespan": 11.0, "lower_bound": 10.0, "ratio": 1.1, "greedy_makespan": 11.0,
        "bounds": {"average_load": 10.0, "largest_job": 5.0, "pigeonhole": 10.0},
        "offline": {"makespan": 10.0, "optimal": true},
        "guarantee": {"any_order": 2.0 - 1.0 / 3.0, "random_order": null, "note": null},
    });
    assert_eq!(result, expected);
}

#[tokio::test]
async fn the_limit_in_random_order_is_claimed_for_the_default_delta_only() {
    for (delta, limit) in
        [(Value::Null, json!((1.0 + 13f64.sqrt()) / 3.0)), (json!(0.1), Value::Null)]
    {
        let session = json!({"m": 9, "n": 99, "algorithm": "secretary", "delta": delta});
        assert_eq!(
            view(session, &[], "result").await.expect(200)["guarantee"]["random_order"],
            limit
        );
    }
}

#[tokio::test]
async fn a_cached_result_ends_with_the_next_job() {
    let api = server().await;
    let path = api.session(json!({"m": 1})).await;
    for makespan in [2.0, 4.0] {
        api.place(&path, &[2.0]).await;
        assert_eq!(api.read(&format!("{path}/result")).await["lower_bound"], makespan);
    }
}

#[tokio::test]
async fn placeholders_show_as_soon_as_the_sample_is_in() {
    // k = 1 and B = 1·5/4. Of the big class 1, max(⌊5 − 4^¾⌋, 1) = 2 jobs are expected.
    let expected = json!({
        "phase": "critical-job", "loads": [1.0, 0.0, 0.0, 0.0], "anticipated_loads": [1.0, 1.0, 0.0, 0.0],
        "placeholders": [{"machine": 1, "size": 1.0}], "reserve_machines": 1,
        "phases": [{"phase": "sampling", "from_job": 0}, {"phase": "critical-job", "from_job": 1}],
        "note": "The sample led to 1 placeholder for large jobs, and jobs have replaced 0.",
        "estimates": {"sample_jobs": 1, "optimum": 1.25, "classes": [{"size": 1.0, "kind": "big", "sampled": 1, "expected": 2}]},
    });
    let session = json!({"m": 4, "n": 5, "algorithm": "secretary"});
    assert_eq!(view(session.clone(), &[1.0], "anticipated-loads").await.expect(200), expected);
    let chart = view(session, &[1.0], "chart.svg").await.text;
    assert!(
        ["url(#hatch)", "reserve machines", "lower bound 1<", "makespan 1<"]
            .iter()
            .all(|part| chart.contains(part))
    );
}

#[tokio::test]
async fn the_phases_and_the_note_say_why_there_are_no_placeholders() {
    let secretary = |m: u32, n: u32| json!({"m": m, "n": n, "algorithm": "secretary"});
    for (session, sizes, phases, why) in [
        (json!({"m": 2}), vec![1.0], vec![], "Only secretary"),
        (
            json!({"m": 2, "n": 8, "algorithm": "light-load-rom"}),
            vec![1.0; 2],
            vec![("sampling", 0), ("light-load", 2)],
            "Only",
        ),
        (secretary(4, 4), vec![], vec![("one-per-machine", 0)], "n is at most m"),
        (secretary(4, 40), vec![1.0], vec![("sampling", 0)], "has 1 of its 2 jobs"),
        // B = 10, so a job of 1 is small.
        (
            secretary(4, 40),
            vec![1.0; 2],
            vec![("sampling", 0), ("critical-job", 2)],
            "no job of the sample",
        ),
        // The one reserve machine takes job 3, so job 4 finds no room.
        (
            secretary(4, 5),
            vec![1.0, 1.0, 0.1, 1.0, 1.0],
            vec![("sampling", 0), ("critical-job", 1), ("least-loaded", 4)],
            "failed at job 4",
        ),
    ] {
        let view = view(session, &sizes, "anticipated-loads").await.expect(200);
        let phases =
            phases.into_iter().map(|(phase, job)| json!({"phase": phase, "from_job": job}));
        assert_eq!(view["phases"], Value::from_iter(phases));
        assert!(view["note"].as_str().unwrap().contains(why), "{view}");
    }
}

#[tokio::test]
async fn a_chart_is_small_well_formed_and_keeps_ids_as_text() {
    let api = server().await;
    for (m, sizes) in
        [(2, vec![]), (2, vec![5e-324]), (8, vec![1.0; 20_000]), (1_000_000, vec![1e15; 20_000])]
    {
        let path = api.session(json!({"m": m})).await;
        api.job(&path, json!({"size": sizes.first().unwrap_or(&1.0), "id": "<script>\u{1}\"&"}))
            .await
            .expect(201);
        if !sizes.is_empty() {
            api.place(&path, &sizes).await;
        }
        let svg = api.get(&format!("{path}/chart.svg")).await.text;
        assert!(
            svg.len() < 60_000
                && ["<script", "\u{1}", "NaN", "inf"].iter().all(|bad| !svg.contains(bad))
        );
        assert_eq!(svg.contains("&lt;script&gt;"), sizes.is_empty());
        let mut reader = quick_xml::Reader::from_str(&svg);
        while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    }
}

#[tokio::test]
async fn the_text_chart_marks_placeholders_and_the_reserve_and_fits_a_screen() {
    let text =
        view(json!({"m": 4, "n": 5, "algorithm": "secretary"}), &[1.0], "chart.txt").await.text;
    let bars = [
        "machine     jobs       load".into(),
        format!("      0        1          1  {}", "█".repeat(44)),
        format!("      1        0          0  {}", "░".repeat(44)),
        "      2        0          0".into(),
        "      3        0          0  reserve".into(),
    ];
    assert_eq!(Vec::from_iter(text.lines().take(5)), bars);
    assert!(view(json!({"m": 2}), &[], "chart.txt").await.text.contains("makespan     0"));
    let large = json!({"m": 1_000_000, "n": 2_000_000, "algorithm": "secretary"});
    let text = view(large, &[1.0; 9000], "chart.txt").await.text;
    assert!(text.lines().count() <= 27 && text.contains("reserve"), "{text}");
}
