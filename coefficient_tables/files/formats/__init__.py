"""The readers that turn CSV, JSON, workbooks, Parquet and tables in memory into blocks of cells."""
