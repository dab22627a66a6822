"""From CSV, JSON, workbooks, Parquet and tables in memory to a header and blocks of cells."""
