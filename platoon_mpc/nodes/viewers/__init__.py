"""What the nodes publish for rviz2, rqt and diagnostics."""
