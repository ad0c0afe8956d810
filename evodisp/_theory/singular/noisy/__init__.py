"""The local solver for selection that has a standard error: under noise or chaos."""
