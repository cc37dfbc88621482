use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

pub(crate) const OPTIONS: Options = Options {
    size_column: None,
    id_column: None,
    max_jobs: 1000,
    option_names: ["--size-column", "--id-column"],
    needs_line_end: false,
};

/// As "id=size id=size", or the error.
pub(super) fn read_with(bytes: impl AsRef<[u8]>, options: &Options) -> String {
    let show = |job: &Job| format!("{}={}", job.id().unwrap_or(""), job.size.get());
    match read(bytes.as_ref(), options) {
        Ok(file) => file.jobs.iter().map(show).collect::<Vec<_>>().join(" "),
        Err(error) => error.0,
    }
}

#[test]
fn every_form_gives_the_same_jobs() {
    for file in [
        "id,size\na,1.5\nb,2\n",
        "a,1.5\nb,2",
        "Duration (s)\tNAME\n1.5\ta\n2\tb\n",
        "name;time\r\na;1,5\r\nb;2\r\n",
        "a;1,5\nb;2\n",
        "a|1.5\nb|2\n",
        "sep=;\nname;time\na;1,5\nb;2\n",
        "id,size\ra,1.5\rb,2\r",
        "Test times, May,,\n,,\n  Name , Seconds ,\n\n a , 1.5 ,\n,,\nb,2,\n",
        "Duration\nname,seconds\na,1.5\nb,2\n",
        "Report\n\nspec,elapsed\na,1.5\nb,2\n",
        "# exported today\na,1.5\nb,2\n",
        "name, size\n\"a\", \"1.5\"\n\"b\", \"2\"\n",
        "name,size\na,\"1,5\"\nb,2\n",
        "index,id,size,machine,load,rule\n0,a,1.5,0,1.5,best-fit\n1,b,2,1,2,best-fit\n",
        "name,time,duration\na,2024-01-01T10:00,1.5\nb,2024-01-01T10:05,2\n",
        "a:1.5\nb: 2\n",
        "a:1,5\nb:2\n",
        r#"{"a": 1.5, "b": 2}"#,
        r#"[["a", 1.5], ["b", 2]]"#,
        r#"[{"Name": "a", "TIME": "1.5", "tags": [1]}, {"time": 2, "name": "b"}]"#,
        r#"{"m": 2, "jobs": [{"id": "a", "size": 1.5}, {"id": "b", "size": 2}]}"#,
        "{\"id\": \"a\", \"size\": 1.5}\n\n{\"id\": \"b\", \"size\": 2}\n",
        r#"<testsuites><testsuite time="9"><testcase name="a" time="1.5"/><testcase name="b" time="2"><failure/></testcase></testsuite></testsuites>"#,
    ] {
        assert_eq!(read_with(file, &OPTIONS), "a=1.5 b=2", "{file:?}");
    }
}

#[test]
fn particular_files_read_as_they_were_meant() {
    for (file, jobs) in [
        ("1.5\n\n2\n1e3\n", "=1.5 =2 =1000"),
        ("[1.5, 2]", "=1.5 =2"),
        ("Nightly run\nmillis\n7\n", "=7"),
        ("size\n1,5\n2,25\n", "=1.5 =2.25"),
        ("1,5\n2\n", "=1.5 =2"),
        ("1,234.5\n2,000\n7\n", "=1234.5 =2000 =7"),
        ("n;size\na;1,234\n", "a=1.234"),
        ("n;size\na;1.234,5\nb;2.000\nc;1 000\n", "a=1234.5 b=2000 c=1000"),
        ("id,millis\n7,1\n8,2\n", "7=1 8=2"),
        ("t.py::x[a,b]:1\nt.py::x[a,c]:2\n", "t.py::x[a,b]=1 t.py::x[a,c]=2"),
        ("spec.rb:12,1.5\nspec.rb:30,2.5\n", "spec.rb:12=1.5 spec.rb:30=2.5"),
        ("name,size\nspec.rb:12,1\nspec.rb:30,2\n", "spec.rb:12=1 spec.rb:30=2"),
        ("name,size\na;b,1\nc;d,2\n", "a;b=1 c;d=2"),
        ("<b>login</b>,3\n", "<b>login</b>=3"),
        ("[slow] login,3\n", "[slow] login=3"),
        (r#"{"size": 3}"#, "=3"),
        (r#"{"time": 3, "login": 4}"#, "time=3 login=4"),
        (
            r#"<s><testcase classname="C" name="&lt;t" time="1"/><testcase classname="C" name="&lt;t" time="2"/>
               <testcase name="C::&lt;t#2"><skipped/></testcase></s>"#,
            "C::<t=1 C::<t#3=2 C::<t#2=0",
        ),
    ] {
        assert_eq!(read_with(file, &OPTIONS), jobs, "{file:?}");
    }
}

#[test]
fn durations_and_byte_sizes_are_read_as_people_write_them() {
    for (cell, size) in [
        ("1h 2m", 3720.0),
        ("450ms", 0.45),
        ("4.5s", 4.5),
        ("4,5 s", 4.5),
        ("0m1.25s", 1.25),
        ("2 minutes 3 seconds", 123.0),
        ("02:00:00", 7200.0),
        ("1-01:00:00", 90_000.0),
        ("1 day, 1:00:00", 90_000.0),
        ("4:30", 270.0),
        ("4:30.5", 270.5),
        ("PT1M30S", 90.0),
        ("900K", 921_600.0),
        ("2,5M", 2_621_440.0),
        ("3 MB", 3e6),
    ] {
        for file in [format!("name\telapsed\na\t{cell}\n"), format!("a\t{cell}\n")] {
            assert_eq!(read_with(&file, &OPTIONS), format!("a={size}"), "{file:?}");
        }
    }
}

#[test]
fn the_durations_win_over_other_numbers() {
    for file in [
        "task_id\tname\trealtime\n1\ta\t1m 30s\n2\tb\t5s\n",
        "JobName|AllocCPUS|Elapsed\na|8|00:01:30\nb|16|00:00:05\n",
        "JobName  AllocCPUS   Elapsed\n------- ---------- ---------\n a  8  00:01:30\n b 16 00:00:05\n",
        "name,cores,spent\na,8,1:30\nb,2,0:05\n",
        "time,name,elapsed\n1734700000,a,90\n1734700010,b,5\n",
        "name,time,duration\na,10:00:05,90\nb,10:01:35,5\n",
        "name,started_at,score\na,10:00:05,90\nb,10:01:35,5\n",
        "1,a,90s\n2,b,5s\n",
        "a,00:01:30\nb,00:00:05\n",
        "a 1:30\nb 0:05\n",
        "a: 1:30\nb: 0:05\n",
        "a 1m 30s\nb 5s\n",
        "a: 90s\nb: 5s\n",
        " 90 a\n  5 b\n",
        r#"{"a": "1m30s", "b": "5s"}"#,
        r#"{"durations": [{"spec": "a", "duration": 90}, {"spec": "b", "duration": 5}]}"#,
    ] {
        assert_eq!(read_with(file, &OPTIONS), "a=90 b=5", "{file:?}");
    }
}

#[test]
fn what_is_no_job_is_left_out_with_a_notice() {
    let go = r#"# example.org/c
{"Action":"pass","Package":"a","Test":"TestX/y","Elapsed":1}
{"Action":"pass","Package":"a","Elapsed":4}
{"Action":"fail","Package":"b","Test":"TestZ","Elapsed":6}"#;
    for (file, jobs, notice) in [
        ("a,4\nb,6\nTotal,10\n", "a=4 b=6", "line 3: left out \"Total\""),
        ("name,seconds\nTotal,10\na,4\nb,6\n", "a=4 b=6", "line 2: left out \"Total\""),
        ("name,seconds\na,4\nb,6\n,10\n", "a=4 b=6", "line 4: left out"),
        (" 4 a\n 4 total\n 6 b\n 6 total\n", "a=4 b=6", "and 1 more"),
        ("4\t./a\n6\t./b\n14\t.\n", "./a=4 ./b=6", "left out \".\", the parent"),
        ("4\td/a/x\n8\td/a\n6\td/b\n18\td\n", "d/a/x=4 d/b=6", "and 1 more"),
        ("JobID|State|Elapsed\n7|OK|0:04\n7.batch|OK|0:04\n8|OK|0:06\n", "7=4 8=6", "a step"),
        (
            "Run options: include {:focus=>true}\na:4\n\nRandomized with seed 1\nb:6\n2 examples, 0 failures\n",
            "a=4 b=6",
            "skipped 3 lines",
        ),
        (
            "<s><testcase name='a' time='4'/>\n<testcase name='b'/></s>",
            "a=4 b=0",
            "line 2: 1 test case without a time",
        ),
        (go, "a=4 b=6", "skipped 1 line"),
    ] {
        assert_eq!(read_with(file, &OPTIONS), jobs, "{file:?}");
        let notices = read(file.as_bytes(), &OPTIONS).unwrap().notices.join("\n");
        assert!(notices.contains(notice), "{file:?}: {notices}");
    }
}

#[test]
fn a_row_that_only_resembles_a_total_or_a_parent_stays_a_job() {
    let case = |name, time| format!("<testcase classname='c' name='{name}' time='{time}'/>");
    let report = |a, b| format!("<testsuite>{}{}</testsuite>", case(a, 5), case(b, 2));
    assert_eq!(read_with(report("TestCart", "TestCart/add"), &OPTIONS), "c::TestCart=5");
    for (file, jobs) in [
        (report("GET /a", "GET /a/b").as_str(), "c::GET /a=5 c::GET /a/b=2"),
        (&report("cart", "cart/add"), "c::cart=5 c::cart/add=2"),
        (r#"{"api": 5, "api/users": 2}"#, "api=5 api/users=2"),
        ("a,4\nb,6\ntotal,3\n", "a=4 b=6 total=3"),
        ("a,1\nb,2\nc,3\n", "a=1 b=2 c=3"),
        ("720p,4\n1080p,9\n", "720p=4 1080p=9"),
        ("step 1:4.5\nstep 2:30\n", "step 1=4.5 step 2=30"),
    ] {
        assert_eq!(read_with(file, &OPTIONS), jobs, "{file:?}");
    }
}

#[test]
fn what_is_wrong_or_ambiguous_is_refused_with_its_line() {
    let deep = "[".repeat(100_000);
    let deep_xml = "<a>".repeat(100);
    let (long, wide) = ("1\n".repeat(1001), "a,".repeat(300));
    for (file, message) in [
        ("", "no jobs"),
        ("name,size\n", "no jobs"),
        ("1,234\n", "line 1: \"1,234\" is ambiguous"),
        ("size\n7\n1,234\n", "line 3: size: \"1,234\" is ambiguous"),
        ("n;size\na;1.234\nb;2,5\n", "line 2: size: \"1.234\" is ambiguous"),
        ("n;size\na;1.5\nb;2,5\n", "line 3: size: \"2,5\" has a decimal comma"),
        ("a:1,5\nb:2,5\n", "is ambiguous"),
        ("name,size,time\na,1,2\n", "ambiguous between columns 2 \"size\", 3 \"time\""),
        ("a,1,2\nb,3,4\n", "ambiguous between columns 2, 3"),
        ("name,size\na,1\n\nb,\n", "line 4: size: empty"),
        ("a,\nb,2\n", "line 1: size: missing"),
        ("a,n/a\nb,2\n", "line 1: size: expected a number"),
        ("a,about 3\nb,2\n", "line 1: size: expected a number"),
        ("a,１２\nb,2\n", "line 1: size: expected a number"),
        ("1.2.3\n4\n", "line 1: size: expected a number"),
        ("NaN\n4\n", "line 1: size: expected a number"),
        ("1\ntime\n3\n", "line 2: size: expected a number"),
        ("1\n-2\n", "line 2: size: expected a number from 0 to 1e15, got -2"),
        ("name,size\na,1,5\n", "line 2: 3 cells"),
        ("size,name\n1,\"a\n2,b\n", "line 2: a quote is never closed"),
        ("a,1\nb,2\na,3\n", "line 3: the id \"a\" is repeated from line 1"),
        ("task_id,name\n1,a\n2,b\n", "no column holds sizes among 1 \"task_id\", 2 \"name\""),
        ("time,name\n1734700000,a\n1734700010,b\n", "no column holds sizes"),
        ("n,name,dauer\n1,a,3 Std\n2,b,5 Min 3 Sek\n", "between columns 1 \"n\", 3 \"dauer\""),
        ("1,a,3 Std\n2,b,5 Std\n", "between columns 1, 3"),
        ("name,slots,spent\na,8,02:00:00\nb,2,00:05:00\n", "ambiguous between columns 2"),
        ("name,cpus,elapsed\na,8,long\nb,2,short\n", "line 2: size: expected a number"),
        ("name,duration,realtime\na,5s,4s\n", "ambiguous between columns 2"),
        ("a,5s\nb,5M\n", "line 2: size: \"5M\" and \"5s\" are not in one unit"),
        ("name,time (ms)\na,5s\nb,300\n", "not in one unit"),
        ("a,1:75\nb,1:30\n", "line 1: size: expected a number"),
        ("a,1,500ms\nb,2s\n", "line"),
        ("login:1:30\nsearch:2:45\n", "is ambiguous"),
        ("a,2024-01-01 10:00:05\nb,2024-01-01 10:00:07\n", "no column holds sizes"),
        (" 12 30 400 a.js\n 7 20 100 b.js\n", "ambiguous between columns 1, 2, 3"),
        ("01 intro.mp4\n02 talk.mp4\n03 end.mp4\n", "no column holds sizes"),
        ("tests/a.py\ntests/b.py\n", "line 1: size: expected a number"),
        ("a.rb:1\nb.rb:2\nc.rb: no time\n", "line 3: size: expected a number"),
        ("{\"a\": {\"secret\": [1]}}", "got a list or an object"),
        ("a:1\nb:2\nc\n", "line 3: expected name:seconds"),
        ("{\"a\": 1,\n\"a\": 2}", "line 2: the id \"a\" is repeated"),
        ("[1,\nnull]", "line 2: size: empty"),
        ("{\"size\": 1}\n{}\n", "line 2: size: empty"),
        ("[1,\n2", "line 2: not valid JSON"),
        ("<s>\n<testcase name=\"a\" time=\"x\"/></s>", "line 2: size: expected a number"),
        ("<s><testcase name=\"a\" time=\"1\"/>", "ends inside an element"),
        ("<!DOCTYPE s [<!ENTITY e \"x\">]><testcase name=\"&e;\" time=\"1\"/>", "not valid XML"),
        ("PK\u{3}\u{4}", "binary data"),
        (&deep, "nested more than 64"),
        (&deep_xml, "nested more than 64"),
        (&long, "more than 1000 jobs"),
        (&wide, "more than 256 columns"),
    ] {
        let answer = read_with(file, &OPTIONS);
        assert!(answer.contains(message), "{file:.60?}: {answer:.200}");
    }
}

#[test]
fn options_settle_doubt() {
    let file = "host,suite,cpu,wall\nx,a,1,2\nx,b,3,4\n";
    let read = |size, id| read_with(file, &Options { size_column: size, id_column: id, ..OPTIONS });
    assert_eq!(read(Some("WALL"), Some("suite")), "a=2 b=4");
    assert_eq!(read(Some("3"), Some("none")), "=1 =3");
    assert!(read(Some("wall"), None).contains("the id is ambiguous"));
    assert!(read(Some("real"), None).contains("no column \"real\""));
}

#[test]
fn every_encoding_gives_the_same_text() {
    let text = "name,size\ncafé €,1\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
    ] {
        assert_eq!(read_with(bytes, &OPTIONS), "café €=1");
    }
}

#[test]
fn a_code_page_is_detected_and_named() {
    for (encoding, id) in [
        (encoding_rs::WINDOWS_1250, "łąka źródło gęś"),
        (encoding_rs::WINDOWS_1251, "поиск"),
        (encoding_rs::WINDOWS_1252, "Müller"),
        (encoding_rs::SHIFT_JIS, "テスト"),
    ] {
        let file = read(&encoding.encode(&format!("a,1\n{id},2\n")).0, &OPTIONS).unwrap();
        assert_eq!(file.jobs[1].id(), Some(id));
        assert_eq!(
            file.notices,
            [format!("the file is not UTF-8, and was read as {}", encoding.name())]
        );
    }
    assert!(read("\u{feff}łąka,2\n".as_bytes(), &OPTIONS).unwrap().notices.is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn an_export_is_safe_and_reads_back(
        jobs in prop::collection::btree_map("[a=+@',;|:\"é#-][a-c =\"',;\t\n1]{0,6}[a-z]", 0.0..1e15, 1..8),
    ) {
        let mut writer = CsvWriter::new(Vec::new());
        writer.row(&ASSIGNMENT_COLUMNS[..3]).unwrap();
        (0..).zip(&jobs).for_each(|(index, (id, size))| writer.job(index, Some(id), size).unwrap());
        let file = writer.finish().unwrap();
        for record in csv::Reader::from_reader(&file[..]).records() {
            prop_assert!(!record.unwrap()[1].starts_with(['=', '+', '-', '@']));
        }
        let expected: Vec<_> = jobs.iter().map(|(id, size)| format!("{id}={size}")).collect();
        prop_assert_eq!(read_with(&file, &OPTIONS), expected.join(" "));
    }

    #[test]
    fn a_file_as_saved_reads_as_the_clean_one(
        sizes in prop::collection::vec(0..1_000_000u32, 1..20),
        delimiter in prop::sample::select(vec![",", ";", "\t"]),
        end in prop::sample::select(vec!["\n", "\r\n", "\r", "\n\n"]),
        pad in " {0,2}",
        title in prop::sample::select(vec!["", "\u{feff}", "Times of 3 May\n", "Run 7, nightly\n\n"]),
    ) {
        let decimal = if delimiter == ";" { "," } else { "." };
        let mut file = format!("{title}NAME{delimiter}{pad}Seconds{end}");
        let mut expected = Vec::new();
        for (job, size) in sizes.iter().map(|&size| (f64::from(size) / 1000.0).to_string()).enumerate() {
            file += &format!("{pad}j{job}{pad}{delimiter}{}{pad}{end}", size.replace('.', decimal));
            expected.push(format!("j{job}={size}"));
        }
        prop_assert_eq!(read_with(&file, &OPTIONS), expected.join(" "));
    }

    #[test]
    fn any_input_gives_sound_jobs_or_a_message(
        text in "([0-9,.;:\"' \t\n\\[\\]{}<>/=#é-]|size|total|ms|K|PT|1:30|sep=|<testcase |time=\"|\"jobs\":){0,30}",
        noise in prop::collection::vec(any::<u8>(), 0..3),
    ) {
        match read(&[text.as_bytes(), &noise].concat(), &OPTIONS) {
            Ok(JobFile { jobs, .. }) => prop_assert!(!jobs.is_empty() && first_repeat(jobs.iter().map(Job::id)).is_none()),
            Err(error) => prop_assert!(!error.0.is_empty() && !error.0.contains('\n')),
        }
    }
}

#[test]
fn a_lone_row_of_numbers_is_a_list_unless_it_may_hold_thousands() {
    let sizes = |text: &str| {
        let file = read(text.as_bytes(), &OPTIONS).ok()?;
        Some(Vec::from_iter(file.jobs.iter().map(|job| job.size.get())))
    };
    for row in ["3 1.5 400", "3, 1.5, 400\n", "3;1.5;400", "3\t1.5\t400"] {
        assert_eq!(sizes(row), Some(vec![3.0, 1.5, 400.0]), "{row}");
    }
    assert_eq!(sizes("3,1,4"), Some(vec![3.0, 1.0, 4.0]));
    for row in ["1 234 2 000", "1,234.5 2,000 7", "1,5 2,5 3,5"] {
        assert_eq!(sizes(row), None, "{row}");
    }
}
