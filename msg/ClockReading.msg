# What a node's clock shows. Nodes send it only while a leader adapter listens.
string role     # "plant" or "controller"
uint32 vehicle
builtin_interfaces/Time time
