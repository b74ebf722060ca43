"""One module a stage, each with `run(context) -> Outcome`: read, call the science, name the tables."""
