# What a controller last heard of its platoon. Its vehicle repeats the newest on the same topic, so
# that a controller which restarts during a radio outage can still take over from a head that left.
uint32 run
uint32 step               # from which it holds
uint32 head               # of its platoon; 0 in the leader's platoon, and for a head that is sure
uint32 ahead              # its predecessor
bool presumes_to_head     # its radar has lost the head, and no beacon has settled the matter
