"""From a model to the records that compiled code reads. All of it is plain Python."""
