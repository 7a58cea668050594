"""What a run leaves behind: its recording, its figures and its files."""
