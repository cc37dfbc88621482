use super::*;
use crate::jobfile::{self, tests::OPTIONS};

const PYTEST: &str = r#"<testsuite name="pytest" time="99">
    <testcase classname="tests.test_shop.TestCart" name="test_a" time="1"/>
    <testcase classname="tests.test_shop" name="test_a" time="2"/>
    <testcase classname="tests.test_shop" name="test_ab[x/y.z::w]" time="4"/>
    <testcase classname="tests.test_shop" name="test_ab[b]" time="8"/>
    <testcase classname="tests.test_shopping" name="test_a" time="16"/></testsuite>"#;
const JAVA: &str = r#"<testsuites>
    <testsuite name="shop.Cart$Empty"><testcase classname="shop.Cart$Empty" name="pays()" time="4"/></testsuite>
    <testsuite name="shop.Cart$Full"><testcase classname="shop.Cart$Full" name="pays()" time="2"/></testsuite>
    <testsuite name="shop.DbIT" time="61"><testcase classname="shop.DbIT" name="reads" time="1"/></testsuite>
    </testsuites>"#;
const CYPRESS: &str = r#"<testsuites>
    <testsuite name="Root Suite" file="e2e/cart.cy.js" time="0"/>
    <testsuite name="cart" time="9"><testcase classname="adds" name="cart adds" time="6"/></testsuite>
    </testsuites>"#;
const RSPEC: &str = r#"<testsuite name="rspec">
    <testcase classname="spec.a_spec" name="x" file="./spec/a_spec.rb" time="3"/>
    <testcase classname="spec.a_spec" name="x" file="./spec/a_spec.rb" time="2"/>
    <testcase classname="other" name="y" file="spec\b_spec.rb" time="1"/></testsuite>"#;

fn timings(files: &[&str]) -> Timings {
    let mut timings = Timings::default();
    for file in files {
        timings.add_file(jobfile::read_timings(file.as_bytes(), &OPTIONS).unwrap().0);
    }
    timings
}

fn seconds(files: &[&str], id: &str) -> Option<f64> {
    timings(files).match_ids(&[id]).measures[0].seconds
}

#[test]
fn an_id_finds_its_time_across_spellings() {
    let go = "example.org/shop,3\nexample.org/shop/cart,5\n";
    for (file, id, expected) in [
        (PYTEST, "tests/test_shop.py::TestCart::test_a", Some(1.0)),
        (PYTEST, "./tests/test_shop.py::test_a", Some(2.0)),
        (PYTEST, "tests\\test_shop.py::test_ab[x/y.z::w]", Some(4.0)),
        (PYTEST, "tests/test_shop.py::test_ab", Some(12.0)),
        (PYTEST, "tests/test_shop.py", Some(15.0)),
        (PYTEST, "backend/tests/test_shop.py", Some(15.0)),
        (PYTEST, "test_shop.py::test_a", Some(2.0)),
        (PYTEST, "tests", Some(31.0)),
        (PYTEST, "tests/test_sho.py", None),
        (PYTEST, "tests/test_shop.py::test_abc", None),
        (JAVA, "shop.Cart", Some(6.0)),
        (JAVA, "src/test/java/shop/Cart.java", Some(6.0)),
        (JAVA, "shop.Cart.Full#pays", Some(2.0)),
        (JAVA, "shop.DbIT", Some(61.0)),
        (CYPRESS, "e2e/cart.cy.js", Some(9.0)),
        (CYPRESS, "/home/ci/app/e2e/cart.cy.js", Some(9.0)),
        (RSPEC, "spec/a_spec.rb", Some(5.0)),
        (RSPEC, "spec/b_spec.rb", Some(1.0)),
        (go, "example.org/shop", Some(3.0)),
        (go, "./shop/cart", Some(5.0)),
        ("a.py,1\na.rb,2\n", "a.py", Some(1.0)),
        ("a.mp4,1\na.mp4.bak,2\n", "./a.mp4", Some(1.0)),
        ("a.mp4,1\n", "a.mkv", None),
        ("x/a.js,1\ny/a.js,2\n", "a.js", None),
    ] {
        assert_eq!(seconds(&[file], id), expected, "{id}");
    }
}

#[test]
fn the_last_word_on_a_job_wins() {
    let durations = r#"{"tests/test_shop.py::test_a": 100, "tests/test_shop.py::test_z": 50}"#;
    assert_eq!(seconds(&["a.rb:1\nb.rb:5\na.rb:2\n"], "a.rb"), Some(2.0));
    assert_eq!(seconds(&[durations, PYTEST], "tests/test_shop.py::test_a"), Some(2.0));
    assert_eq!(seconds(&[PYTEST, durations], "tests/test_shop.py::test_a"), Some(100.0));
    assert_eq!(seconds(&[durations, PYTEST], "tests/test_shop.py"), Some(65.0));
    assert_eq!(seconds(&["tests/test_shop.py,70\n", PYTEST], "tests/test_shop.py"), Some(15.0));
    assert_eq!(seconds(&[PYTEST, "tests/test_shop.py,7\n"], "tests/test_shop.py"), Some(7.0));
}

#[test]
fn a_new_job_gets_an_estimate_and_not_the_time_of_one_with_its_name() {
    let matches =
        timings(&["a.py::t,6\nb.py::t,2\nc.py::t,1\n"]).match_ids(&["a.py", "b.py", "x/a.py"]);
    assert_eq!(matches.with_estimates(), [6.0, 2.0, 4.0]);
    assert_eq!(matches.summary(), "3 jobs: 2 matched, 1 estimated; 1 timing unused");
    let none = timings(&["a,0\n"]).match_ids(&["b"]);
    assert_eq!(none.with_estimates(), [1.0]);
    assert!(none.summary().starts_with("warning: no job matches"));
}

#[test]
fn a_merged_file_gives_the_times_that_its_reports_gave() {
    let reports = [PYTEST, JAVA, CYPRESS, RSPEC];
    let ids = [
        "tests/test_shop.py",
        "src/shop/Cart.java",
        "shop.DbIT",
        "e2e/cart.cy.js",
        "spec/a_spec.rb",
    ];
    for grouping in [Grouping::Test, Grouping::File] {
        let merged = serde_json::to_string(&timings(&reports).merged(grouping)).unwrap();
        assert_eq!(
            timings(&[&merged]).match_ids(&ids).with_estimates(),
            [15.0, 6.0, 61.0, 9.0, 5.0]
        );
    }
    let merged =
        |file, grouping| serde_json::json!(timings(&[file, file]).merged(grouping)).to_string();
    assert_eq!(
        merged(PYTEST, Grouping::File),
        r#"{"tests/test_shop.py":15.0,"tests/test_shopping.py":16.0}"#
    );
    assert_eq!(merged(JAVA, Grouping::Class), r#"{"shop.Cart":6.0,"shop.DbIT":61.0}"#);
}

#[test]
fn only_real_runs_are_recorded() {
    let not_run = include_str!("../../../../tests/data/reports/junit-not-run.xml");
    for earlier in [
        "tests/test_a.py::test_big,300\ntests/test_b.py::test_big,200\n",
        "tests/test_a.py,300\ntests/test_b.py,200\n",
    ] {
        for grouping in [Grouping::Test, Grouping::File] {
            let merged = timings(&[earlier, not_run]).merged(grouping);
            assert_eq!(Vec::from_iter(merged.into_values()), [300.0, 200.0]);
        }
    }
    let broken_off = "<testsuite name='a' time='2'><testcase classname='a' name='x' time='1'/>
        <testcase classname='a' name='y' time='1'><error/></testcase></testsuite>";
    assert_eq!(seconds(&["a.py,70\n", broken_off], "a.py"), Some(70.0));
    let cached = include_str!("../../../../tests/data/reports/go-test-cached.jsonl");
    assert_eq!(seconds(&["example.org/shop,90\n", cached], "example.org/shop"), Some(90.0));
    assert_eq!(seconds(&[r#"{"a": 5, "b": 1}"#, r#"{"a": -2e8, "b": 2}"#], "a"), Some(5.0));
}

#[test]
fn a_jest_file_takes_its_suites_time() {
    let report = include_str!("../../../../tests/data/reports/junit-jest-set-up.xml");
    assert_eq!(
        Vec::from_iter(timings(&[report]).merged(Grouping::File).into_values()),
        [0.4, 2.59]
    );
    assert_eq!(seconds(&[report], "src/slow.test.js"), Some(2.59));
}

#[test]
fn a_negative_time_is_a_warning() {
    let report = include_bytes!("../../../../tests/data/reports/junit-negative-time.xml");
    let file = jobfile::read(report, &OPTIONS).unwrap();
    assert_eq!(Vec::from_iter(file.jobs.iter().map(|job| job.size.get())), [2.5, 0.0, 1.5]);
    assert_eq!(file.notices, ["line 3: left out 1 negative time"]);
    assert_eq!(jobfile::read_timings(report, &OPTIONS).unwrap().1, file.notices);
}
