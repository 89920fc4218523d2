//! The manual's examples are run, so they cannot drift. `UPDATE_DOCS=1 cargo test docs` rewrites their output.

use std::path::Path;

use crate::sandbox::{Sandbox, project};

fn assert_current(path: &Path, fresh: &str) {
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, fresh).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), fresh, "{} is out of date", path.display());
}

/// The page with the real output under each `$` command of its `console` blocks, and the number of commands.
/// A block marked `toml title="NAME"` is saved as that file first.
fn rerun(page: &str) -> (String, usize) {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("cp -r '{}' .", project().join("fixtures").display()));
    let (mut fresh, mut commands, mut status) = (String::new(), 0, 0);
    let mut lines = page.split_inclusive('\n');
    while let Some(line) = lines.next() {
        fresh += line;
        if !line.starts_with("```") {
            continue;
        }
        let mut block = lines.by_ref().take_while(|line| *line != "```\n").collect::<String>();
        if let Some(name) = line.strip_prefix("```toml title=") {
            sandbox.write(name.trim().trim_matches('"'), &block);
        } else if line == "```console\n" {
            let joined = block.replace("\\\n", "\\\r");
            block.clear();
            for command in
                joined.split('\n').filter_map(|line| line.strip_prefix("$ ")).map(|command| command.replace('\r', "\n"))
            {
                let run = sandbox.shell(&format!("exec 2>&1; (exit {status}); {command}"));
                block += &format!("$ {command}\n{}", run.out);
                (status, commands) = (run.code, commands + 1);
            }
        }
        fresh += &format!("{block}```\n");
    }
    (fresh, commands)
}

#[test]
fn examples_show_their_real_output() {
    let pages = project()
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([project().join("README.md")]);
    let mut commands = 0;
    for path in
        pages.filter(|path| path.extension().is_some_and(|extension| extension == "md") && !path.ends_with("rules.md"))
    {
        let (fresh, run) = rerun(&std::fs::read_to_string(&path).unwrap());
        assert_current(&path, &fresh);
        commands += run;
    }
    assert!(commands > 20);
}

#[test]
fn the_short_help_fits_one_screen_and_names_real_flags() {
    let [short, long] = ["-h", "--help"].map(|flag| Sandbox::new().run(flag).out);
    assert!(short.lines().count() <= 23 && short.lines().all(|line| line.chars().count() <= 80), "{short}");
    let flags: Vec<_> = short.split([' ', '\n']).filter(|word| word.starts_with("--")).collect();
    assert!(flags.len() > 10 && flags.iter().all(|flag| long.contains(&format!("{flag} "))), "{flags:?}");
    assert!((short.lines().count() * 3..150).contains(&long.lines().count()), "{long}");
}

#[test]
fn the_rules_page_is_what_explain_prints() {
    let pages: Vec<_> = joincheck::rule_ids().map(|id| Sandbox::new().run(&format!("--explain {id}")).out).collect();
    let intro = "# Rules\n\n`joincheck --explain RULE` prints each of these pages. `--rule RULE=LEVEL` sets a rule\nto `off`, `info`, `warning` or `error`.\n";
    assert_current(&project().join("docs/rules.md"), &format!("{intro}\n{}", pages.join("\n")));
}
