"""The statement of one follower's problem: its data, its model, its costs and its constraints."""
