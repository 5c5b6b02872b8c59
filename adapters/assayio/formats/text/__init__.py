"""The generic reader of delimited text and workbooks."""
