"""The files of a GIS. Its libraries are optional, and are imported only when a file needs one."""
