"""What is computed from a run or its settings: figures, files and plots."""
