"""The spacing policy: how far behind its predecessor a follower wants to be."""
