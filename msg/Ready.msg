# A node has found its peers, and can begin.
string role       # plant or controller
uint32 vehicle    # id
uint32 checksum   # of the settings that all vehicles must share; 0 asks for no check
