"""Live data from the watches and phones that patients already wear: a module for each source."""
