"""`platoon-mpc reproduce`: the paper's tables and figures."""
