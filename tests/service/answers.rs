//! Large answers: whole although they are streamed, and bounded although their texts are long.

use crate::support::*;

fn long_ids(count: usize, bytes: usize) -> Vec<String> {
    (0..count).map(|at| format!("{at:x<bytes$}")).collect()
}

#[tokio::test]
async fn a_historys_csv_has_the_jobs_of_its_json_in_any_order_and_length() {
    let api = server().await;
    let ids = long_ids(5000, 40);
    let jobs = Value::from_iter((0..).zip(&ids).map(|(at, id)| json!({"id": id, "size": at})));
    api.post("/v1/histories/h/runs", json!({"jobs": jobs})).await.expect(200);
    for (query, expected) in [
        ("", ids.clone()),
        ("?limit=2", ids[..2].to_vec()),
        ("?sort=slowest&limit=4500", ids.iter().rev().take(4500).cloned().collect()),
        ("?sort=flaky", Vec::new()),
    ] {
        let path = format!("/v1/histories/h{query}");
        assert_eq!(column(&api.read(&path).await["jobs"], "id"), json!(expected));
        let csv = api.with("accept", "text/csv").get(&path).await.text;
        let listed = Vec::from_iter(csv.lines().skip(1).map(|line| &line[..40]));
        assert_eq!(listed, expected);
    }
}

#[tokio::test]
async fn a_timeline_cuts_long_ids_and_an_export_does_not() {
    let api = server().await;
    let ids = long_ids(400, 16_000);
    let jobs = Value::from_iter(ids.iter().map(|id| json!({"id": id})));
    let queue = api.queue(json!({"jobs": jobs})).await;
    let mut taken = api.next(&queue, json!({"worker": "w", "max_jobs": 400})).await;
    while taken["status"] == "work" {
        let report = json!({"lease": taken["lease"], "outcome": "succeeded", "seconds": 1});
        taken = api.next(&queue, json!({"worker": "w", "max_jobs": 400, "report": report})).await;
    }
    for view in ["timeline", "chart.svg"] {
        assert!(api.get(&format!("{queue}/{view}")).await.text.len() < 1_500_000);
    }
    let csv = api.with("accept", "text/csv").get(&format!("{queue}/jobs")).await.text;
    assert_eq!(Vec::from_iter(csv.lines().skip(1).map(|line| &line[..16_000])), ids);
}
