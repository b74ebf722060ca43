# For `dagster dev -w workspace.yaml` without $DAGSTER_HOME. `hydro ui` keeps its own copy in the home folder.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 4
