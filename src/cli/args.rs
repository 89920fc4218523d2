//! The command line. `joincheck.toml` takes its settings from these same definitions.

use std::path::PathBuf;

use clap::{ArgAction, Args, ColorChoice, Parser, ValueHint};
use joincheck::Format;

use super::settings::Settings;

const EXAMPLES: &str = "\
Examples:
  joincheck orders.csv customers.csv --on customer_id
  joincheck orders.parquet items/ --on id=order_id --expect 1:m
  joincheck sales.csv prices.xlsx --on store,sku --how inner --sum amount
  joincheck facts.csv history.csv --on id --right-where is_current
  joincheck orders customers --on customer_id --db postgres://host/shop
  joincheck s3://lake/orders/ customers.csv      suggest a key
  joincheck models/revenue.sql --db shop.duckdb
  joincheck                                      run the nearest joincheck.toml

Exit status:
  0 the gate passed, 1 it failed, 2 the check could not be made";

pub const SHORT_HELP: &str = "\
Tells you what a join will do before you run it.

Usage: joincheck LEFT RIGHT --on KEY   two files, folders, globs or URLs
       joincheck FILE.sql... --db URL  every join of some SQL
       joincheck --dbt                 every join of a compiled dbt project
       joincheck                       the checks of the nearest joincheck.toml

      --on KEY           id, a,b or left=right; without it, keys are suggested
      --how TYPE         inner, left (default), right, full, semi, anti or cross
      --expect KIND      The relationship that should hold: 1:1, 1:m, m:1 or m:m
      --left-where SQL   Keep only these left rows; also --right-where
      --condition SQL    A join condition over the sides l and r
      --nulls-equal      Null keys match each other, as in pandas
      --sum COLUMN       Total a column before and after the join
      --db URL           The database that the sides are tables of
      --format FORMAT    table (default), json, markdown, github or junit
  -q, --quiet            Print only the verdict lines
      --help             Print every flag

Exit status: 0 the gate passed, 1 it failed, 2 the check could not be made
";

/// Flags that stand alone for both sides, or take one as their value.
pub const SIDE_SWITCHES: [&str; 3] = ["no-header", "skip-empty-rows", "skip-bad-rows"];

/// Tells you what a join will do before you run it: the exact rows of every join type, and why rows multiply.
#[derive(Parser)]
#[command(name = "joincheck", version, after_help = EXAMPLES, max_term_width = 100, args_override_self = true)]
#[command(disable_help_flag = true)]
#[command(
    override_usage = "joincheck LEFT RIGHT --on KEY [OPTIONS]\n       joincheck FILE.sql... [--db URL] [OPTIONS]\n       joincheck --dbt [FOLDER] [OPTIONS]\n       joincheck [--config FILE] [OPTIONS]"
)]
pub struct Arguments {
    /// Two tables, each a file, a folder, a quoted glob, a URL or - for standard input; with --db, a table or (a query). Or any number of .sql files
    #[arg(value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,

    /// Check every join of a compiled dbt project; by default the nearest upward
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["inputs", "config"], value_hint = ValueHint::DirPath)]
    pub dbt: Option<Option<PathBuf>>,

    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    pub outputs: Outputs,

    /// Run the checks in this file, not the nearest joincheck.toml
    #[arg(long, value_name = "FILE", help_heading = "Config")]
    pub config: Option<PathBuf>,
    /// Run only the check of this name, or the joins of a file, model or CTE, with *; repeatable
    #[arg(long, value_name = "NAME", help_heading = "Config")]
    pub only: Vec<String>,
    /// Print this command line as a [[check]] to paste
    #[arg(long, help_heading = "Config")]
    pub print_config: bool,

    /// Print a rule's page
    #[arg(long, value_name = "RULE", help_heading = None::<&str>)]
    pub explain: Option<String>,
    /// Print completions for bash, elvish, fish, powershell or zsh
    #[arg(long, value_name = "SHELL", hide_possible_values = true, help_heading = None::<&str>)]
    pub completions: Option<clap_complete::Shell>,
    /// Print the main flags
    #[arg(short = 'h', help_heading = None::<&str>)]
    pub short_help: bool,
    /// Print every flag
    #[arg(long, action = ArgAction::HelpShort, help_heading = None::<&str>)]
    help: Option<bool>,
    /// For the Python module: left: or right:, and the name of the frame that the side's file holds
    #[arg(long, hide = true)]
    pub frame: Vec<String>,
}

/// Where the report of the whole run goes.
#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Outputs {
    /// table (default), json, markdown, github or junit
    #[arg(long)]
    pub format: Option<Format>,
    /// Also write a report to a .json, .md, .xml or .txt file; repeatable
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Vec<PathBuf>,
    /// Print only the verdict lines
    #[arg(long, short)]
    pub quiet: bool,
    /// Print each query that a database is sent, with its time
    #[arg(long)]
    pub verbose: bool,
    /// auto (default), always or never; auto heeds NO_COLOR
    #[arg(long, value_name = "WHEN", hide_possible_values = true)]
    pub color: Option<ColorChoice>,
}

/// The program's arguments, with `--no-header left` closed up to `--no-header=left` unless that names a file.
pub fn words() -> Vec<std::ffi::OsString> {
    let mut words: Vec<std::ffi::OsString> = Vec::new();
    for word in std::env::args_os() {
        let is_side = ["left", "right", "left:", "right:"].iter().any(|side| word == *side)
            && !std::path::Path::new(&word).exists();
        match words
            .last_mut()
            .filter(|flag| is_side && SIDE_SWITCHES.iter().any(|known| **flag == *format!("--{known}")))
        {
            Some(flag) => flag.extend(["=".as_ref(), word.as_os_str()]),
            None => words.push(word),
        }
    }
    words
}
