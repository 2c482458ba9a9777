"""Tables as people and programs save them: their layout, columns, times and cells."""
