"""Eclipse SUMO, as a plant and as a source of other controllers."""
