name: joincheck
description: Runs an installed joincheck, and writes annotations and the job summary.
inputs:
  config:
    description: The file of checks. By default, the nearest joincheck.toml.
  dbt:
    description: The folder of a compiled dbt project to check, in place of a file of checks.
  only:
    description: The names of the checks or models to run, one on each line. By default, all.
  baseline:
    description: An earlier JSON report whose fan-out is known.
  fail-on:
    description: error, warning or never.
  redact:
    description: true keeps cell values and sums out of the log and the summary.
    default: "false"
  report:
    description: A further report to write, in the format of its extension.
  working-directory:
    description: The folder to run in.
    default: .
runs:
  using: composite
  steps:
    - shell: bash
      working-directory: ${{ inputs.working-directory }}
      # Inputs reach the shell only as variables, so none can become code.
      env:
        CONFIG: ${{ inputs.config }}
        DBT_FOLDER: ${{ inputs.dbt }}
        ONLY: ${{ inputs.only }}
        BASELINE: ${{ inputs.baseline }}
        FAIL_ON: ${{ inputs.fail-on }}
        REDACT: ${{ inputs.redact }}
        REPORT: ${{ inputs.report }}
      run: |
        summary="$(mktemp -d "$RUNNER_TEMP/joincheck.XXXXXX")/summary.md"
        flags=(--format=github "--output=$summary")
        [ -z "$CONFIG" ] || flags+=("--config=$CONFIG")
        [ -z "$DBT_FOLDER" ] || flags+=("--dbt=$DBT_FOLDER")
        [ -z "$BASELINE" ] || flags+=("--baseline=$BASELINE")
        [ -z "$FAIL_ON" ] || flags+=("--fail-on=$FAIL_ON")
        [ -z "$REPORT" ] || flags+=("--output=$REPORT")
        # Anything but a clear no hides the values.
        [ "$REDACT" = false ] || flags+=(--redact)
        while IFS= read -r name; do
          [ -z "$name" ] || flags+=("--only=$name")
        done <<< "$ONLY"
        status=0
        joincheck "${flags[@]}" || status=$?
        [ ! -f "$summary" ] || cat "$summary" >> "$GITHUB_STEP_SUMMARY"
        exit "$status"
