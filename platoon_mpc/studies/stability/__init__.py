"""`platoon-mpc analyze`: what can be said of settings before anything drives."""
