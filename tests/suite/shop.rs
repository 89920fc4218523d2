//! A SQLite database in a sandbox, and SQL files to check against it.

use rusqlite::Connection;

use crate::sandbox::{Checked, Run, Sandbox, valid_report};

const SHOP: &str = "
    CREATE TABLE customers (id INTEGER, credit INTEGER); INSERT INTO customers VALUES (1, 900), (2, 300), (3, 40);
    CREATE TABLE orders (id INTEGER, customer_id INTEGER, day TEXT, amount INTEGER);
    INSERT INTO orders VALUES (1, 1, '2025-02-01', 100), (2, 1, '2025-08-01', 20), (3, 2, '2025-03-01', 3), (4, NULL, '2025-03-02', 4000);
    CREATE TABLE history (customer_id INTEGER, tier TEXT, valid_from TEXT, valid_to TEXT, is_current INTEGER);
    INSERT INTO history VALUES (1, 'old', '2024-01-01', '2025-06-01', 0), (1, 'new', '2025-06-01', NULL, 1), (2, 'old', '2024-01-01', NULL, 1);
    CREATE TABLE payments (order_id INTEGER, method TEXT, paid INTEGER);
    INSERT INTO payments VALUES (1, 'card', 70), (1, 'cash', 30), (2, 'card', 20), (3, 'card', 1), (3, 'card', 2);
    CREATE TABLE tags (order_id INTEGER, tag TEXT); INSERT INTO tags VALUES (1, 'gift'), (1, 'rush'), (2, 'gift');
    CREATE TABLE copies (id INTEGER, name TEXT); INSERT INTO copies VALUES (1, 'a'), (1, 'a'), (2, 'b');
    CREATE TABLE refunds (order_id INTEGER);";

pub const CUSTOMERS: &str = "orders o LEFT JOIN customers c ON c.id = o.customer_id";
pub const HISTORY: &str = "orders o LEFT JOIN history h ON h.customer_id = o.customer_id";
pub const PAYMENTS: &str = "orders o LEFT JOIN payments p ON p.order_id = o.id";

pub struct Shop {
    pub sandbox: Sandbox,
    pub database: Connection,
}

pub struct Checks(pub Vec<Checked>);

impl Shop {
    pub fn new() -> Self {
        Self::of(SHOP)
    }

    pub fn of(script: &str) -> Self {
        let sandbox = Sandbox::new();
        let database = Connection::open(sandbox.path("db")).unwrap();
        database.execute_batch(&format!("PRAGMA synchronous = OFF; {script}")).unwrap();
        Self { sandbox, database }
    }

    pub fn run(&self, sql: impl AsRef<[u8]>, flags: &str) -> Run {
        self.sandbox.write("q.sql", sql).run(&format!("q.sql --db db {flags}"))
    }

    #[track_caller]
    pub fn checks(&self, sql: &str) -> Checks {
        Checks::of(&self.run(sql, "--format json"))
    }

    /// Each join as its verdict and the rules that are more than information.
    #[track_caller]
    pub fn assert_verdicts(&self, sql: &str, expected: &[&str]) {
        assert_eq!(self.checks(sql).verdicts(), expected, "{sql}");
    }
}

impl Checks {
    #[track_caller]
    pub fn of(run: &Run) -> Self {
        assert!(run.out.starts_with('{'), "{run:?}");
        Self(valid_report(&run.out)["checks"].as_array().unwrap().iter().cloned().map(Checked).collect())
    }

    #[track_caller]
    pub fn rows(&self) -> Vec<i64> {
        self.0.iter().map(|check| check.at("sql/rows").as_i64().unwrap_or_else(|| panic!("{:#}", check.0))).collect()
    }

    pub fn texts(&self, path: &str) -> Vec<String> {
        self.0
            .iter()
            .map(|check| check.at(path).as_str().map_or_else(|| check.at(path).to_string(), str::to_owned))
            .collect()
    }

    pub fn verdicts(&self) -> Vec<String> {
        let verdict = |check: &Checked| {
            let told = check.at("findings").as_array().unwrap().iter().filter(|finding| finding["severity"] != "info");
            let words = [check.at("verdict")].into_iter().chain(told.map(|finding| &finding["rule"]));
            words.map(|word| word.as_str().unwrap()).collect::<Vec<_>>().join(" ")
        };
        self.0.iter().map(verdict).collect()
    }
}
