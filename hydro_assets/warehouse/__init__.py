"""Table definitions, partition files and the DuckDB catalogue."""
