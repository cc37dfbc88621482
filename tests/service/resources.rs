//! Resources, groups and pools: over HTTP, in the store, and in files.

use std::path::Path;

use crate::cluster_operations::churn_until_compacted;
use crate::support::process::{Process, fails, makespan, sqlite};
use crate::support::*;

/// The sizes are even, and the processors are not. Its names are those that a table would misread.
fn uneven() -> Value {
    let machine = |id: &str, pool: &str| json!({"id": id, "capacity": 100, "pool": pool, "resources": {"cpu": 10}});
    let job = |id: &str, machine: &str, cpu: u32| json!({"id": id, "size": 10, "machine": machine, "move_cost": cpu, "group": id, "resources": {"cpu": cpu}});
    let (busy, idle) = ("rack 1,slot 2", "none");
    json!({
        "machines": [machine(busy, "hot"), machine(idle, "hot"), machine(" [c]", "cold")],
        "jobs": [job(" a", busy, 4), job("a ", busy, 4), job("total", idle, 1), job("a", idle, 1), job("=z", " [c]", 1)],
    })
}

fn rebalance_in(folder: &Path, line: &str) -> std::process::Command {
    let mut command = makespan(&["rebalance"]);
    command.args(line.split(' ')).current_dir(folder);
    command
}

fn plan_in(folder: &Path, line: &str) -> Value {
    let output = rebalance_in(folder, &format!("{line} --format json")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[tokio::test]
async fn a_cluster_keeps_them_and_its_csv_gives_the_same_plan() {
    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    let first = Process::on(&store);
    let path = first.api.cluster(uneven()).await;
    let jobs = churn_until_compacted(&first.api, &path).await;
    drop(first);
    let server = Process::on(&store);
    let api = &server.api;
    assert_eq!(api.read(&format!("{path}/jobs")).await, jobs);
    api.change(&path, json!({"finish": column(&jobs["jobs"], "id").as_array().unwrap()[5..]}))
        .await
        .expect(200);

    let plan = api.post(&format!("{path}/rebalance"), json!({})).await.expect(200);
    assert_eq!(
        json!([plan["met"], plan["moved"], plan["makespan_before"], plan["makespan"]]),
        json!([true, 5.0, 0.8, 0.5])
    );
    let csv = api.with("accept", "text/csv").get(&format!("{path}/jobs")).await.text;
    std::fs::write(folder.path().join("jobs.csv"), csv).unwrap();
    std::fs::write(folder.path().join("loads.json"), api.get(&format!("{path}/loads")).await.text)
        .unwrap();
    let of_files = plan_in(folder.path(), "jobs.csv --machines loads.json");
    assert_eq!([&of_files["moves"], &of_files["machines"]], [&plan["moves"], &plan["machines"]]);

    api.post(&format!("{path}/rebalance"), json!({"apply": true})).await.expect(200);
    assert_eq!(
        api.of_machines(&path, "fills").await,
        json!([{"cpu": 0.5}, {"cpu": 0.5}, {"cpu": 0.1}])
    );
    for (view, part) in [
        ("metrics", r#"machine="none",resource="cpu"} 0.5"#),
        ("chart.txt", "resource cpu"),
        ("chart.svg", "pool cold"),
    ] {
        assert!(api.get(&format!("{path}/{view}")).await.text.contains(part), "{view}");
    }
}

#[tokio::test]
async fn what_is_missed_or_wrong_is_named() {
    let api = server().await;
    let ask = async |pointer: &str, field: &str, value: Value| {
        let mut body = uneven();
        body.pointer_mut(pointer).unwrap()[field] = value;
        api.post("/v1/rebalances", body).await
    };
    let over = ask("", "targets", json!({"cpu": 0.3})).await.expect(200)["over_target"].clone();
    assert_eq!([&over[0]["resource"], &over[0]["reason"]], ["cpu", "large-job"]);
    for (pointer, field, value, cause) in [
        ("", "targets", json!({"cpus": 0.5}), "cpus"),
        ("/jobs/1", "resources", json!({"cpus": 1}), "jobs[1].resources"),
        ("/jobs/1", "resources", json!({"cpu": -1}), "cpu"),
        ("/machines/2", "resources", json!(null), "[c]"),
        ("/jobs/0", "pool", json!("warm"), "warm"),
        ("/jobs/0", "pool", json!("cold"), "is not in"),
    ] {
        let refused = ask(pointer, field, value).await;
        assert!(refused.status == 422 && refused.text.contains(cause), "{}", refused.text);
    }
    let mut body = uneven();
    body["max_fill"] = json!(1);
    body["jobs"][0] = json!({"id": "big", "size": 1, "resources": {"cpu": 11}});
    let plan = api.post("/v1/rebalances", body).await.expect(200);
    assert_eq!(
        plan["unplaced_details"][0],
        r#"no machine can take job "big": none has room for its "cpu" of 11"#
    );
}

#[test]
fn a_table_has_resources_groups_and_pools() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("jobs", "id,size,node,CPU,group\na,1gb,x,1,g\nb,1gb,x,1,g\nc,1gb,y,1,\nd,1gb,y,,h\n");
    write("nodes", "node,capacity,cpu,pool\nx,10gb,4,hot\ny,10gb,4,hot\nz,10gb,4,cold\n");
    write("bare", "node,capacity\nx,10gb\ny,10gb\n");
    let line = "jobs --resource cpu --machines nodes --target cpu=50%";
    assert_eq!(plan_in(folder.path(), line)["moves"], json!([]));
    let spread = plan_in(folder.path(), &format!("{line} --spread"));
    assert_eq!(
        (&spread["met"], column(&spread["machines"], "jobs")),
        (&json!(true), json!([2, 2, 0]))
    );
    assert_eq!(spread["moves"].as_array().unwrap().len(), 2);
    let drained = plan_in(folder.path(), &format!("{line} --drain y --add w#hot"));
    assert_eq!(column(&drained["moves"], "to"), json!(["w", "w"]));
    for (line, cause) in [
        ("jobs --resource cpus", "no column \"cpus\""),
        ("jobs --resource cpu --machines bare", "\"cpu\", for which machine \"x\""),
        ("jobs --machines nodes --add w", "needs a pool"),
        ("jobs --machines nodes --add w#warm", "pool \"warm\""),
        ("jobs --resource cpu --target cpu=50%", "needs the capacities"),
    ] {
        fails(&mut rebalance_in(folder.path(), line), cause);
    }
}
