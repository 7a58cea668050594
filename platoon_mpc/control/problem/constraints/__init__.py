"""One file for each kind of constraint. ``problem.registry`` lists them."""
