"""Getting series in and out: tables, R's files and the taxi simulators."""
