"""Files that are not delimited text: telling their kind, and reading arrays and graphs."""
