- id: joincheck
  name: joincheck
  description: Runs the checks of joincheck.toml with an installed joincheck.
  entry: joincheck
  language: system
  pass_filenames: false
  always_run: true
