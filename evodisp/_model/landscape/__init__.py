"""Patches and links, from rules, files, DataFrames and graphs."""
