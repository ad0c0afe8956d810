"""Drivers: values per patch that the outside world sets, at random or as they were measured."""
