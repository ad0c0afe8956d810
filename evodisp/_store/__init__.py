"""The HDF5 format: the one place that imports h5py."""
