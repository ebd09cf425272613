"""Models and data as tables, in CSV files and workbooks."""
