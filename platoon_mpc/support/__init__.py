"""What every layer uses: errors, text, files, progress and optional libraries."""
