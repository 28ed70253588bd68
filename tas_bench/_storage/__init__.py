"""What a run leaves on disk: one HDF5 file for each attempt, and the files of its folder."""
