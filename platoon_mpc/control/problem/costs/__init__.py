"""One file for each term of the cost. ``problem.registry`` lists them."""
