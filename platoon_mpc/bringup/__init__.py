"""Process graphs, and what starts them: the supervisor and the launch files."""
