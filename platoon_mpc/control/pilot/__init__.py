"""What a vehicle does by itself, before and after the platoon's problem is solved."""
