"""CSV, TSV and Excel tables, as people save them. `reading.read_table` opens one."""
