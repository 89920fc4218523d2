- id: joincheck
  name: joincheck
  description: Runs the checks of joincheck.toml with an installed joincheck.
  entry: joincheck
  language: system
  pass_filenames: false
  always_run: true
- id: joincheck-sql
  name: joincheck (SQL files)
  description: Checks every join of the changed SQL files. Give it --db or --config in args.
  entry: joincheck
  language: system
  files: '(?i)\.sql$'
  # DuckDB and the report are best had once.
  require_serial: true
