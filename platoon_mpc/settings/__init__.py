"""What defines a run: its schema, how it is loaded, the presets and the weights."""
