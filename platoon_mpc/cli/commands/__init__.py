"""One module per subcommand, each with a docstring, ``add_arguments`` and ``execute``."""
