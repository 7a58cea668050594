"""The method `central`, an independent statement and solution of the whole problem."""
