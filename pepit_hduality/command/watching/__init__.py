"""Following a user's program, notebook or kernel, and noting each problem that it solves."""
