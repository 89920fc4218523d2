//! `joincheck.toml` and baselines.

use crate::sandbox::{Sandbox, valid_report};

const CHECK: &str = "[[check]]\nname = \"enrich\"\nleft = \"l.csv\"\nright = \"r.csv\"\non = [\"customer_id\"]\n";

#[test]
fn the_nearest_file_is_found_and_paths_start_from_it() {
    let sandbox = Sandbox::shop();
    sandbox
        .write(
            "joincheck.toml",
            format!("[defaults]\noutput = [\"report.json\"]\n{CHECK}duplicates = \"right:d.csv\"\n"),
        )
        .write("a/b/keep", "");
    assert_eq!(sandbox.shell("cd a/b && joincheck").code, 1);
    assert_eq!(valid_report(&sandbox.read("report.json"))["checks"][0]["left"]["source"], "l.csv");
    assert_eq!(sandbox.read("d.csv").lines().count(), 3);
    Sandbox::new().refuses("--config none.toml", &["none.toml"]);
}

#[test]
fn flags_override_the_check_which_overrides_the_defaults() {
    let sandbox = Sandbox::shop();
    let code = |defaults: &str, own: &str, flags: &str| {
        sandbox.write("joincheck.toml", format!("[defaults]\n{defaults}\n{CHECK}{own}\n")).run(flags).code
    };
    assert_eq!(code("max-fanout = 2", "", ""), 0);
    assert_eq!(code("max-fanout = 2", "max-fanout = 1.05", ""), 1);
    assert_eq!(code("max-fanout = 1", "max-fanout = 1.05", "--max-fanout 2"), 0);
    assert_eq!(code("rules = { fan-out = \"off\" }", "[check.rules]\nskew = \"off\"", ""), 0);
    assert_eq!(code("", "[check.rules]\nfan-out = \"warning\"", "--rule fan-out=error"), 1);
    assert_eq!(code("no-header = true", "no-header = false", ""), 1);
    assert_eq!(code("", "", "--left-on order_id --right-on tier"), 0);
    assert_eq!(code("", "validate = \"m:m\"\nmax-rows = 1_000", ""), 0);
}

#[test]
fn a_mistake_is_given_with_its_line() {
    let sandbox = Sandbox::shop();
    for (more, phrase) in [
        ("max-fanuot = 2", "line 6: unknown key \"max-fanuot\"; did you mean \"max-fanout\""),
        ("how = \"lefty\"", "line 6: invalid value"),
        ("nulls-equal = \"yes\"", "line 6: nulls-equal takes true or false"),
        ("top = [1, 2]", "line 6: top takes one value"),
        ("format = \"json\"", "[defaults]"),
        ("[check.rules]\nfanout = \"off\"", "line 7"),
        ("[default]", "did you mean \"defaults\""),
        ("how = ", "line 6"),
        ("[[check]]\nleft = \"l.csv\"", "line 6: a check needs both"),
        (CHECK, "line 6: another check"),
    ] {
        sandbox.write("joincheck.toml", format!("{CHECK}{more}\n")).refuses("", &["joincheck.toml", phrase]);
    }
    sandbox.write("joincheck.toml", CHECK).refuses("--only enrch", &["did you mean \"enrich\""]);
}

#[test]
fn a_check_that_cannot_run_does_not_stop_the_others() {
    let sandbox = Sandbox::shop();
    let [broken, clean] = ["broken", "clean"].map(|name| CHECK.replace("enrich", name));
    sandbox.write("joincheck.toml", format!("{}{CHECK}{clean}how = \"semi\"\n", broken.replace("r.csv", "gone.csv")));
    let run = sandbox.run("--output report.json");
    let report = valid_report(&sandbox.read("report.json"));
    assert_eq!(
        (run.code, [0, 1, 2].map(|check| report["checks"][check]["verdict"].as_str().unwrap())),
        (2, ["error", "fail", "pass"])
    );
    assert!(
        run.out.contains("gone.csv") && run.out.contains("enrich: left join") && !run.out.contains("clean: semi join"),
        "{}",
        run.out
    );
    assert_eq!(
        ["--only clean", "--only clean --only enrich", "--fail-on never"].map(|flags| sandbox.run(flags).code),
        [0, 1, 2]
    );
}

#[test]
fn a_printed_config_gives_the_same_report() {
    let sandbox = Sandbox::shop();
    let flags = "l.csv r.csv --name 'a \"b\"' --on customer_id --how inner --max-fanout 1.05 --max-unmatched 5% --nulls-equal --null-values 007,NA \
        --normalize trim,case --sum amount --right-where \"tier <> 'x'\" --rule fan-out=warning --skip-empty-rows=left --delimiter right:, --top 1";
    sandbox.write("joincheck.toml", sandbox.run(&format!("{flags} --print-config")).out);
    assert_eq!(sandbox.check(""), sandbox.check(flags));
    assert!(!sandbox.run("a b --spark 'sc://localhost/;token=hunter2' --print-config").out.contains("hunter2"));
}

#[test]
fn a_baseline_lets_known_fan_out_through_by_its_rate() {
    for (flags, rule) in [
        ("", "fan-out"),
        ("--expect m:1", "relationship"),
        ("--expect m:1 --condition 'l.a + r.b >= 0'", "relationship"),
    ] {
        let sandbox = Sandbox::keys("a|b", "a|a|b");
        sandbox.run(&format!("l.csv r.csv --on k {flags} --output base.json"));
        let against = |left, right| {
            Sandbox::keys(left, right)
                .write("base.json", sandbox.read("base.json"))
                .check(&format!("l.csv r.csv --on k {flags} --baseline base.json"))
        };
        against("a|b|c|d", "a|a|b|c|c|d").assert_says(rule, "warning").assert_says(rule, "No worse than the baseline");
        against("a|b", "a|a|b|b").assert_says(rule, "error").assert_says(rule, "Worse than the baseline");
    }
}

#[test]
fn a_baseline_excuses_nothing_new() {
    let sandbox = Sandbox::keys("a|a", "a|a");
    sandbox.run("l.csv r.csv --on k --name one --expect m:1 --max-rows 1 --output base.json");
    let check = sandbox.check("l.csv r.csv --on k --name one --expect 1:1 --max-rows 1 --baseline base.json");
    check.assert_says("relationship", "error: --expect 1:1 says that the left").assert_says("too-many-rows", "error");
    sandbox
        .check("l.csv r.csv --on k --name two --expect m:1 --baseline base.json")
        .assert_says("relationship", "error");
    sandbox.refuses("l.csv r.csv --on k --baseline base.json --output base.json", &["is an input"]);
    sandbox.refuses("l.csv r.csv --on k --baseline l.csv", &["not a joincheck JSON report"]);
}

#[test]
fn files_stored_in_format_version_1_still_open() {
    let stored = crate::sandbox::project().join("tests/stored/v1");
    let check = Sandbox::new().check(&format!("--config '{}'", stored.join("joincheck.toml").display()));
    check
        .assert_says("fan-out", "No worse than the baseline")
        .assert_says("relationship", "No worse than the baseline");
}
