//! One row for each database, with only what differs from the standard.

use sqlparser::dialect as grammar;

use super::{Dialect, Equality, Escapes, Folds, Patterns, Sums};

pub const NOT_DISTINCT: &str = "{l} IS NOT DISTINCT FROM {r}";
const SPELLED_OUT: &str = "({l} = {r} OR {l} IS NULL AND {r} IS NULL)";

/// For a driver that has no row.
const STANDARD: Dialect = Dialect {
    name: "the database",
    schemes: &[],
    install: "dbc install {}",
    grammar: &grammar::GenericDialect,
    opening: &[],
    quotes: ('"', '"'),
    folds: Folds::Not,
    escapes: Escapes::Nowhere,
    text: "CAST({} AS VARCHAR)",
    exact: "CAST({} AS VARCHAR)",
    hexadecimal: "hex({})",
    instant: "{}",
    float: "DOUBLE PRECISION",
    count: "count({})",
    any: "min({})",
    row_id: "row_number() OVER ()",
    limit: "LIMIT {}",
    materialized: "",
    same: Some(SPELLED_OUT),
    equality: Equality::Unknown,
    sums: Sums::NotAtAll,
    from_iso: "CAST({} AS TIMESTAMP)",
    day_before: "{} - INTERVAL '1' DAY",
    from_pattern: None,
    nulls_last: " NULLS LAST",
};

pub const SQLITE: Dialect = Dialect {
    name: "SQLite",
    grammar: &grammar::SQLiteDialect {},
    text: "jc_text({})",
    exact: "quote({})",
    // Only a bare column keeps its collation and affinity.
    any: "{}",
    materialized: "MATERIALIZED ",
    same: Some("{l} IS {r}"),
    equality: Equality::ByValue,
    sums: Sums::Registered,
    from_iso: "julianday({})",
    day_before: "{} - 1",
    ..STANDARD
};

pub const DUCKDB: Dialect = Dialect {
    name: "DuckDB",
    install: "pip install duckdb",
    grammar: &grammar::DuckDbDialect,
    exact: "encode(CAST({} AS VARCHAR))",
    materialized: "MATERIALIZED ",
    same: Some(NOT_DISTINCT),
    // It does not name a column's collation, but each collation takes two of these for one.
    equality: Equality::ByTypeAnd(
        "SELECT CASE WHEN count(*) = 6 THEN 'binary' END FROM (SELECT jc_k FROM (SELECT jc_k FROM ({}) UNION ALL \
         SELECT unnest(['a', 'A', 'a ', chr(225), 'a' || chr(769), 'a' || chr(1)])) GROUP BY jc_k)",
    ),
    sums: Sums::Digits("regexp_matches"),
    from_iso: "CAST({} AS TIMESTAMPTZ)",
    from_pattern: Some(Patterns::Strptime),
    ..STANDARD
};

const POSTGRES: Dialect = Dialect {
    name: "PostgreSQL",
    schemes: &["postgresql", "postgres"],
    install: "pip install adbc-driver-postgresql",
    grammar: &grammar::PostgreSqlDialect {},
    // A transaction gives all queries one snapshot, and leaves no setting behind on a pooled connection.
    opening: &[
        "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        "SET LOCAL DateStyle = ISO",
        "SET LOCAL extra_float_digits = 3",
        "SET LOCAL standard_conforming_strings = on",
        "SET LOCAL client_encoding = UTF8",
    ],
    folds: Folds::ToLower,
    text: "CAST({} AS text)",
    // A cast would drop the padding of a CHAR.
    exact: "(CASE WHEN {} IS NOT NULL THEN concat({}) END) COLLATE \"C\"",
    hexadecimal: "encode({}, 'hex')",
    same: None,
    equality: Equality::ByTypeAnd(
        "SELECT pg_collation_for(CAST(jc_k AS text)) FROM (SELECT 1) AS jc_one LEFT JOIN ({}) AS jc_none ON true",
    ),
    sums: Sums::Numeric,
    from_iso: "CAST({} AS timestamptz)",
    from_pattern: Some(Patterns::Postgres),
    ..STANDARD
};

pub const SPARK: Dialect = Dialect {
    name: "Spark",
    grammar: &grammar::SparkSqlDialect {},
    quotes: ('`', '`'),
    escapes: Escapes::InText,
    text: "CAST({} AS STRING)",
    exact: "CAST(CAST({} AS STRING) AS BINARY)",
    instant: "date_format({}, 'yyyy-MM-dd HH:mm:ss.SSSSSSXXX')",
    float: "DOUBLE",
    row_id: "monotonically_increasing_id() + 1",
    same: Some("{l} <=> {r}"),
    equality: Equality::ByType,
    sums: Sums::Digits("regexp_like"),
    from_pattern: Some(Patterns::Spark),
    ..STANDARD
};

/// Those that are reached through an ADBC driver. All but the first have never been run.
static SERVERS: [Dialect; 9] = [
    POSTGRES,
    Dialect {
        name: "Snowflake",
        schemes: &["snowflake"],
        install: "pip install adbc-driver-snowflake",
        grammar: &grammar::SnowflakeDialect,
        folds: Folds::ToUpper,
        escapes: Escapes::InText,
        exact: "hex_encode(CAST({} AS VARCHAR))",
        hexadecimal: "hex_encode({})",
        row_id: "row_number() OVER (ORDER BY NULL)",
        same: Some(NOT_DISTINCT),
        day_before: "dateadd(day, -1, {})",
        ..STANDARD
    },
    Dialect {
        name: "BigQuery",
        schemes: &["bigquery"],
        install: "pip install adbc-driver-bigquery",
        grammar: &grammar::BigQueryDialect,
        quotes: ('`', '`'),
        escapes: Escapes::InTextAndNames,
        text: "CAST({} AS STRING)",
        exact: "CAST(CAST({} AS STRING) AS BYTES)",
        hexadecimal: "to_hex({})",
        float: "FLOAT64",
        same: Some(NOT_DISTINCT),
        day_before: "{} - INTERVAL 1 DAY",
        ..STANDARD
    },
    Dialect {
        name: "Databricks",
        schemes: &["databricks"],
        grammar: &grammar::DatabricksDialect,
        equality: Equality::Unknown,
        ..SPARK
    },
    Dialect {
        name: "Redshift",
        schemes: &["redshift"],
        grammar: &grammar::RedshiftSqlDialect {},
        opening: &["BEGIN READ ONLY"],
        folds: Folds::ToLower,
        escapes: Escapes::InText,
        text: "CAST({} AS VARCHAR(65535))",
        exact: "md5(CAST({} AS VARCHAR(65535)))",
        hexadecimal: "to_hex({})",
        ..STANDARD
    },
    Dialect {
        name: "MySQL",
        schemes: &["mysql", "mariadb"],
        grammar: &grammar::MySqlDialect {},
        opening: &["START TRANSACTION READ ONLY"],
        quotes: ('`', '`'),
        escapes: Escapes::InText,
        text: "CAST({} AS CHAR)",
        exact: "CAST({} AS BINARY)",
        float: "DOUBLE",
        same: Some("{l} <=> {r}"),
        from_iso: "CAST({} AS DATETIME)",
        nulls_last: "",
        ..STANDARD
    },
    Dialect { name: "Trino", schemes: &["trino"], hexadecimal: "to_hex({})", same: Some(NOT_DISTINCT), ..STANDARD },
    Dialect {
        name: "SQL Server",
        schemes: &["mssql", "sqlserver"],
        grammar: &grammar::MsSqlDialect {},
        quotes: ('[', ']'),
        text: "CAST({} AS NVARCHAR(MAX))",
        exact: "HASHBYTES('SHA2_256', CAST({} AS NVARCHAR(MAX)))",
        hexadecimal: "CONVERT(VARCHAR(MAX), {}, 2)",
        count: "count_big({})",
        row_id: "row_number() OVER (ORDER BY (SELECT NULL))",
        limit: "OFFSET 0 ROWS FETCH NEXT {} ROWS ONLY",
        from_iso: "CAST({} AS DATETIMEOFFSET)",
        day_before: "dateadd(day, -1, {})",
        nulls_last: "",
        ..STANDARD
    },
    Dialect { schemes: &["flightsql"], install: "pip install adbc-driver-flightsql", ..STANDARD },
];

pub fn of_scheme(scheme: &str) -> &'static Dialect {
    SERVERS.iter().find(|dialect| dialect.schemes.contains(&scheme)).unwrap_or(&STANDARD)
}
