# A node has found its peers, and can begin.
string role      # plant or controller
uint32 vehicle   # id
