//! Every output format, with text that is trying to get out of it.

use unicode_width::UnicodeWidthStr;

use crate::sandbox::{Sandbox, valid_report};

const HOSTILE: [&str; 9] = [
    "a|b",
    "`c` ```",
    "<b>&]]>",
    "%0A",
    "::error::x",
    "two\n::error::lines",
    "\x1b[2J\x07\0\u{9b}",
    "[x](http://e.example) @all",
    "##[error]",
];

fn hostile() -> Sandbox {
    let rows: String = HOSTILE.iter().map(|key| format!("\"{key}\",1\n\"{key}\",2\n")).collect();
    let table = format!("k,\"{}\"\n{rows}", HOSTILE.concat());
    let sandbox = Sandbox::with(format!("k,z\n{rows}\"lonely\n::error::x\",1\n"), table);
    sandbox.write(
        "joincheck.toml",
        "\n[[check]]\nname = \"a,b: <c>\\n::error::%\"\nleft = \"l.csv\"\nright = \"r.csv\"\non = \"k\"\ntop = 20\n",
    );
    sandbox
}

fn assert_inert(text: &str) {
    assert!(!text.contains(|c: char| c.is_control() && c != '\n') && !text.contains("##["), "{text}");
    assert!(!text.lines().any(|line| line.trim_start().starts_with("::")), "{text}");
}

#[test]
fn the_table_shows_control_characters() {
    let out = hostile().run("").out;
    assert_inert(&out);
    assert!(out.contains(r"\u{1b}[2J") && out.contains(r"two\n::error::lines"), "{out}");
}

#[test]
fn the_table_fits_80_columns() {
    let (long, wide) = ("0123456789".repeat(30), "東京".repeat(60));
    let keys = format!("{long}|{long}|{wide}|{wide}");
    let out = Sandbox::keys(&format!("{keys}|x{long}|x{wide}"), &keys).run("l.csv r.csv --on k").out;
    assert!(out.lines().all(|line| line.width() <= 80), "{out}");
    let columns: Vec<_> = out.lines().filter_map(|line| Some(line.split_once('×')?.0.width())).collect();
    assert_eq!(columns, [columns[0]; 3]);
}

#[test]
fn json_keeps_keys_as_they_are() {
    let check = hostile().check("");
    let keys: Vec<_> =
        check.at("top_keys").as_array().unwrap().iter().map(|top| top["key"][0].as_str().unwrap()).collect();
    assert!(HOSTILE.iter().all(|key| keys.contains(key)));
}

#[test]
fn markdown_keeps_text_as_text() {
    let out = hostile().run("--format markdown").out;
    assert_inert(&out);
    let prose: String = out.split("\n````").step_by(2).collect();
    assert!(
        !prose.contains(['<', '>']) && !prose.contains("[x]") && !prose.contains("@all") && !prose.contains("://"),
        "{out}"
    );
    for table in prose.split("\n\n").filter(|block| block.starts_with('|')) {
        let cells: Vec<_> =
            table.lines().map(|line| line.replace("\\\\", "").replace("\\|", "").matches('|').count()).collect();
        assert!(cells.iter().all(|&count| count == cells[0]), "{table}");
    }
}

#[test]
fn annotations_point_at_the_check_and_hold_one_command_each() {
    let out = hostile().run("--format github").out;
    let (commands, rest): (Vec<_>, Vec<_>) = out.lines().partition(|line| line.starts_with("::"));
    assert_eq!(commands.len(), 2, "{out}");
    assert!(
        commands[0].starts_with(
            r"::error file=joincheck.toml,line=2,title=a%2Cb%3A <c>\n%3A%3Aerror%3A%3A%25%3A fan-out::18 of 19"
        ),
        "{out}"
    );
    assert!(commands[0].contains("%250A") && commands[1].starts_with("::notice "), "{out}");
    assert_inert(&rest.join("\n"));
}

#[test]
fn junit_is_xml_with_one_case_for_each_check() {
    let sandbox = hostile();
    let more = "[[check]]\nleft = \"l.csv\"\nright = \"<gone>\"\n[[check]]\nleft = \"l.csv\"\nright = \"r.csv\"\nhow = \"cross\"\n";
    let out = sandbox.write("joincheck.toml", sandbox.read("joincheck.toml") + more).run("--format junit").out;
    let document = roxmltree::Document::parse(&out).unwrap();
    let suite = document.root_element().first_element_child().unwrap();
    assert_eq!(["tests", "failures", "errors"].map(|total| suite.attribute(total).unwrap()), ["3", "1", "1"]);
    let outcomes: Vec<_> = suite.children().filter_map(|case| case.first_element_child()).collect();
    assert_eq!(
        Vec::from_iter(outcomes.iter().map(|outcome| outcome.tag_name().name())),
        ["failure", "error", "system-out"]
    );
    assert!(outcomes[0].text().unwrap().contains("<b>&]]>"));
}

#[test]
fn one_run_writes_several_files_or_fails_first() {
    let sandbox = Sandbox::shop();
    let run = sandbox.run("l.csv r.csv --on customer_id --quiet --output a.json --output a.md --output a.xml");
    assert_eq!((run.code, run.out.lines().count()), (1, 1));
    assert_eq!(valid_report(&sandbox.read("a.json"))["verdict"], "fail");
    assert!(sandbox.read("a.md").starts_with("###") && sandbox.read("a.xml").starts_with("<?xml"));
    sandbox.refuses("l.csv gone.csv --on k --output no/a.json", &["no/a.json: cannot be written"]);
    sandbox.refuses("l.csv r.csv --on k --output a.pdf", &["extension"]);
    sandbox.refuses("a.json r.csv --on k --output a.json", &["is an input"]);
    sandbox.refuses("l.csv r.csv --on k --output a.md --output ./a.md", &["twice"]);
}

#[test]
fn redacting_keeps_every_value_out() {
    let left = "k,amount,day\nSECRET1,4242.42,01/02/2025\nsecret1 ,SECRET2,\nSECRET3,1,\nN/A,1,\n1.4242E+15,1,\n";
    let sandbox = Sandbox::with(left, "k,v\nSECRET1,SECRET4\nSECRET1,SECRET5\nN/A,1\nN/A,2\n");
    sandbox
        .write("p/x=SECRET6/a.csv", "k\n1\n")
        .write("p/x=SECRET7/a.csv", "k,w\n1\n")
        .write("bare.csv", "SECRET8,SECRET9\n1,2\n");
    let runs = [
        "l.csv r.csv --on k --sum amount",
        "l.csv r.csv --on k --sum amount --format json",
        "l.csv r.csv --on k --sum amount --format markdown",
        "l.csv r.csv --on k --condition 'l.k <> r.v' --format junit",
        "l.csv r.csv --on day=k --normalize date --format github",
        "l.csv p --on k --format json",
        "l.csv r.csv --on k --left-where 'amount > 1'",
        "l.csv r.csv --on 'CAST(k AS INT)'",
        "l.csv bare.csv --on k",
    ];
    let leaks = |flags: String| {
        let run = sandbox.run(&flags);
        ["secret", "4242", "4,24", "n/a", "01/02"]
            .iter()
            .any(|value| (run.out.clone() + &run.err).to_lowercase().contains(value))
    };
    for flags in runs {
        assert!(leaks(flags.to_owned()) && !leaks(format!("{flags} --redact")), "{flags}");
    }
}

#[test]
fn colour_and_closed_pipes_behave() {
    let sandbox = Sandbox::shop();
    let is_coloured = |prefix: &str, flag: &str| {
        sandbox.shell(&format!("{prefix} joincheck l.csv r.csv --on customer_id {flag}")).out.contains('\x1b')
    };
    assert_eq!([is_coloured("", ""), is_coloured("NO_COLOR=1", "--color always")], [false, true]);
    let closed =
        sandbox.shell("joincheck <(sleep 0.3; cat l.csv) r.csv --on customer_id | true; exit ${PIPESTATUS[0]}");
    assert_eq!((closed.code, closed.err.as_str()), (1, ""));
    assert!(sandbox.run("--completions bash").out.contains("--max-fanout"));
}
