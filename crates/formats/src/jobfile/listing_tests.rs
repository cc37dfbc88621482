//! The listings that operators have, in the spellings that they save them in.

use super::tests::{OPTIONS, read_with};
use super::*;

fn file(name: &str) -> String {
    std::fs::read_to_string(format!("../../tests/data/listings/{name}")).unwrap()
}

fn with_columns(size: &'static str, id: &'static str) -> Options<'static> {
    let given = |name: &'static str| Some(name).filter(|name| !name.is_empty());
    Options { size_column: given(size), id_column: given(id), ..OPTIONS }
}

/// As "id=size@machine~replica_of", with a `!` if it is pinned, or the error.
fn inventory(text: &str) -> String {
    let show = |job: &makespan_core::placement::Job| {
        let [id, machine, replica_of] =
            [&job.id, &job.machine, &job.replica_of].map(|it| it.as_deref().unwrap_or(""));
        format!(
            "{id}={}>{machine}~{replica_of}{}",
            job.size.get(),
            if job.pinned { "!" } else { "" }
        )
    };
    match read_inventory(text.as_bytes(), &OPTIONS, InventoryColumns::default()) {
        Ok(read) => Vec::from_iter(read.request.jobs.iter().map(show)).join(" "),
        Err(error) => error.0,
    }
}

fn machines(text: &str) -> String {
    let show = |it: &makespan_core::placement::Machine| {
        format!("{}={}{}", it.id, it.capacity, it.zone.as_deref().unwrap_or(""))
    };
    match read_machines(text.as_bytes(), &OPTIONS, &[]) {
        Ok(read) => Vec::from_iter(read.machines.iter().map(show)).join(" "),
        Err(error) => error.0,
    }
}

#[test]
fn a_unit_after_a_space_belongs_to_its_number() {
    for text in [
        file("unit-first.txt").as_str(),
        "2 min a\n30 s b\n450 ms c\n",
        "  2 min\ta\n 30 s\tb\n450 ms\tc\n",
        "1 min 60 s a\n30 s b\n0.45s c\n",
        "a  2 min\nb  30 s\nc  450 ms\n",
        "time    name\n  2 min a\n 30 s   b\n450 ms  c\n",
        "name  Wall time\na         2 min\nb          30 s\nc        450 ms\n",
    ] {
        assert_eq!(read_with(text, &OPTIONS), "a=120 b=30 c=0.45", "{text:?}");
    }
    let hdfs = file("hdfs-du-h.txt");
    for text in [hdfs.clone(), hdfs.replace("  ", " ").replace("  ", " ")] {
        assert!(read_with(&text, &OPTIONS).contains("ambiguous between columns 1, 2"));
        assert_eq!(
            read_with(&text, &with_columns("1", "")),
            "/data/day=01=1181116006.4 /data/day=02=257530265.6 /data/day=03=524288"
        );
    }
    assert_eq!(read_with("1 K  a\n512  b\n0  c\n", &OPTIONS), "a=1024 b=512 c=0");
}

#[test]
fn another_number_is_never_taken_for_the_size() {
    let by_index = with_columns("", "index");
    for (text, options, question) in [
        (file("two-numbers.csv").as_str(), &by_index, "columns 2 \"docs\", 3 \"store\""),
        ("index,docs,store\na,5,8 Mo\nb,9,2 Go\n", &by_index, "columns 2 \"docs\", 3 \"store\""),
        ("name,docs,store\na,5,8Mb\nb,9,2Gb\n", &OPTIONS, "columns 2 \"docs\", 3 \"store\""),
        ("2 Std  a\n30 Sek  b\n", &OPTIONS, "no column holds sizes"),
        ("2 Mb a\n30 Gb b\n", &OPTIONS, "size"),
        ("120 a.js\n7 s x.js\n", &OPTIONS, "line 2: \"7 s x.js\" is ambiguous"),
        (r#"[{"n": 1, "parts": [{"size": 5}]}, {"n": 7}]"#, &OPTIONS, "inside \"parts\""),
        (r#"[{"name": "a", "pos": 3, "on": {"size": 5}}]"#, &OPTIONS, "\"pos\", 3 \"on.size\""),
        (r#"[{"name": "a", "weight": 1, "on": {"size": 5}}]"#, &OPTIONS, "3 \"on.size\""),
        (r#"{"meta": [{"version": 2}], "data": {"a": 1}}"#, &OPTIONS, "inside \"data\""),
        (r#"{"size": 1, "items": [{"id": "a", "size": 5}]}"#, &OPTIONS, "inside \"items\""),
    ] {
        let answer = read_with(text, options);
        assert!(answer.contains(question), "{text:?}: {answer}");
    }
    let nested = r#"[{"name": "a", "pos": 3, "on": {"size": 5}}]"#;
    assert_eq!(read_with(nested, &with_columns("on.size", "")), "a=5");
    assert_eq!(
        read_with(file("two-numbers.csv"), &with_columns("store", "index")),
        "a=907332812.8 b=2791728742.4 c=261 d=17817.6"
    );
}

#[test]
fn tables_with_spaces_rules_or_boxes_are_read_by_their_columns() {
    for text in [
        " name | kind | size \n------+------+------\n a b  | x    |   15\n c    |      | 2000\n(2 rows)\n",
        "name|kind|size\na b|x|15\nc||2000\n(2 rows)\n",
        "+------+------+------+\n| name | kind | size |\n+------+------+------+\n| a b  | x    |   15 |\n\
         | c    |      | 2000 |\n+------+------+------+\n2 rows in set (0.00 sec)\n",
        "Sizes\n\n| name | kind | size |\n|:--|--|--:|\n| a b | x \\| y | 15 |\n| c | | 2000 |\n",
        "┌──────┬──────┬───────┐\n│ name │ kind │ size  │\n│ text │ text │ int64 │\n├──────┼──────┼───────┤\n\
         │ a b  │ x|y  │    15 │\n│ c    │      │  2000 │\n└──────┴──────┴───────┘\n",
        "NAME   KIND OF IT    SIZE   AGE\na b    2 weeks ago   15     ok\nc                    2000   ok\n",
        "Report\nname  kind   size\n====  ====  =====\na b   x      15.0\nc     y     2,000\n",
        "name kind size address\na b  x      15 10.0.0.1:9200\nc    y    2000 10.0.0.2:9200\n",
    ] {
        for options in [OPTIONS, with_columns("size", "name"), with_columns("3", "1")] {
            assert_eq!(read_with(text, &options), "a b=15 c=2000", "{text:?}");
        }
    }
    assert_eq!(read_with("a  east  1  2\nb  west  3  4\n", &with_columns("3", "1")), "a=1 b=3");
    assert_eq!(read_with("a 1 east\nb 3 west\n", &with_columns("2", "1")), "a=1 b=3");
    for ragged in ["name  size\nlogin spec  2\ns  1\n", "name: size\nlogin spec: 2\ns: 1\n"] {
        assert_eq!(read_with(ragged, &OPTIONS), "login spec=2 s=1");
    }
    assert_eq!(read_with("Test name   size\nlogin spec  2\n", &OPTIONS), "login spec=2");
    let psql = file("psql.txt");
    assert_eq!(
        read_with(&psql, &OPTIONS),
        "customers=16384 empty=0 invoices=1310720000 settings=8192 visits=12884901888"
    );
    assert!(read_with(psql.replace("(5", "(6"), &OPTIONS).contains("expected 6 rows, but found 5"));
    assert!(read_with("a|size\n-+--\nx|1\ny|z|2\n", &OPTIONS).contains("line 4: 3 cells"));
}

#[test]
fn ls_is_read_with_every_form_of_date() {
    let all = "a.mkv=734003200 b.mkv=10485760 c.mkv=209715200 d e.mkv=5000";
    for options in [OPTIONS, with_columns("5", "9"), with_columns("5", "")] {
        assert_eq!(read_with(file("ls-l.txt"), &options), all);
    }
    for date in ["Nov  3  2024", " 3. Nov 10:15", "2024-11-03 10:15", "2024-11-03 10:15:00.0 +0100"]
    {
        let text = format!(
            "total 8.0K\ndrwxr-xr-x 2 1000 10 4.0K {date} dir\n-rw-r--r--@ 1 1000 10 2K {date} 1, 2\n"
        );
        assert_eq!(read_with(text, &OPTIONS), "1, 2=2048", "{date}");
    }
}

#[test]
fn cat_shards_is_the_same_in_every_form() {
    let text = file("cat-shards.txt");
    let jobs = inventory(&text);
    assert_eq!(jobs.split(' ').count(), 12);
    assert!(
        jobs.starts_with(
            "audit/0/r=35328>node-2~audit/0 audit/0/p=35328>node-3~audit/0 audit/0/r2="
        )
    );
    assert!(jobs.ends_with(" users/0/p=2516582.4>node-1~users/0!"));
    let by_words = text.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" "));
    for other in [
        file("cat-shards.json"),
        text.split_once('\n').unwrap().1.into(),
        Vec::from_iter(by_words).join("\r\n"),
        text.replace("prirep", "p     "),
    ] {
        assert_eq!(inventory(&other), jobs, "{other}");
    }
    assert_eq!(read(text.as_bytes(), &OPTIONS).unwrap().jobs.len(), 12);
    let newer = "a 0 p STARTED 1 2kb 9kb 10.0.0.1 Iron Man\na 0 r INITIALIZING 10.0.0.2 b\n";
    assert_eq!(inventory(newer), "a/0/p=2048>Iron Man~a/0 a/0/r=2048>b~a/0!");
    assert!(inventory(&text[..text.len() - 70]).starts_with("line 14: "));
}

#[test]
fn kafka_s_partitions_are_the_jobs() {
    let text = file("kafka-log-dirs.json");
    let printed = format!("Querying brokers for log directories information\nReceived it\n{text}");
    assert_eq!(
        read_with(printed, &OPTIONS),
        "pay-0=2098176 pay-1=4101248 pay-2=1001248 pay-3=95104"
    );
    assert_eq!(
        inventory(
            &text
                .replace("pay-2", "pay-0")
                .replace("95104,\"offsetLag\":0,\"isFuture\":false", "1,\"isFuture\":true")
        ),
        "pay-0@1=2098176>1~pay-0 pay-1@1=4101248>1~pay-1 pay-0@2=1001248>2~pay-0"
    );
    assert!(
        inventory(&text.replacen("null", "\"offline\"", 1)).contains("broker 1 could not list")
    );
    assert!(inventory(&text[..300]).contains("not the whole output"));
}

#[test]
fn any_table_with_a_machine_column_is_an_inventory() {
    for (text, jobs) in [
        ("name,node,size\na,x,1\na,y,1\nb,,2\nTotal,,4\n", "a@x=1>x~a a@y=1>y~a b=2>~"),
        (
            "topic  partition  broker  bytes\nt      0          1       5\nt      1          2       7\n",
            "t/0=5>1~ t/1=7>2~",
        ),
        ("id,size,machine,replica_of,pinned\na,1,x,r,true\nb,1,y,r,false\n", "a=1>x~r! b=1>y~r"),
        ("shardid|nodename|nodeport|shard_size\n102008|h|9701|8192\n", "102008=8192>h:9701~"),
        (
            "name,size\na,1\n",
            "no column names the machine among 1 \"name\", 2 \"size\": choose one with --machine-column",
        ),
        (
            "name,node,size\na,\"1,2\",1\n",
            "line 2: machine: \"1,2\" is a list; give each replica a row",
        ),
    ] {
        assert_eq!(inventory(text), jobs, "{text:?}");
    }
    assert!(inventory("name,node,size\na,x,1\na,x,2\n").contains("is repeated from line 2"));
}

#[test]
fn machines_are_read_with_their_capacities() {
    let text = file("cat-allocation.txt");
    let all = "node-2=270475565465.6 node-3=270475565465.6 node-1=270475565465.6";
    for other in [&text, text.split_once('\n').unwrap().1, &text.replace("host  ", "server")] {
        assert_eq!(machines(other), all, "{other}");
    }
    for (text, read) in [
        (
            r#"[{"disk.total": "1kb", "node": "a"}, {"disk.total": null, "node": "UNASSIGNED"}]"#,
            "a=1024",
        ),
        (
            r#"{"makespan": 1, "machines": [{"id": "a", "capacity": 2, "zone": "e", "load": 9}]}"#,
            "a=2e",
        ),
        ("node  zone\na     e\nb     w\n", "a=1e b=1w"),
        ("Machine;Capacity (GB);Rack\na;2,5;e\n", "a=2.5e"),
        ("a\nb\n", "a=1 b=1"),
        ("node,capacity\na,1\nb,2\nTotal,3\n", "a=1 b=2"),
        ("a 2T\nb 1T\n", "a=2199023255552 b=1099511627776"),
        ("node,used\na,5\n", "which column is the capacity? Of 2 \"used\", call that one capacity"),
        ("node,capacity\na,1\na,2\n", "the machine \"a\" is listed twice"),
    ] {
        assert_eq!(machines(text), read, "{text:?}");
    }
}

#[test]
fn sizes_from_psql_count_by_1024_under_every_border() {
    for text in [
        "name size\n---- -----\na    13 MB\nb    20 kB\n(2 rows)\n",
        " name | size\n------+-------\n a    | 13 MB\n b    | 20 kB\n",
        "+------+-------+\n| name | size  |\n+------+-------+\n| a    | 13 MB |\n| b    | 20 kB |\n+------+-------+\n",
        " name │ size\n──────┼───────\n a    │ 13 MB\n b    │ 20 kB\n",
        "name|size\na|13 MB\nb|20 kB\n(2 rows)\n",
        "name,pg_size_pretty\na,13 MB\nb,20 kB\n",
    ] {
        assert_eq!(read_with(text, &OPTIONS), "a=13631488 b=20480", "{text}");
    }
    assert_eq!(read_with("name,size\na,13 MB\n", &OPTIONS), "a=13000000");
}
