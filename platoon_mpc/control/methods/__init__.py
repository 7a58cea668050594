"""Ways to solve the platoon's problem. ``settings.registry`` lists them."""
