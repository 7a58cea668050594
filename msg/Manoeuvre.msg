# How a join, leave, split or merge stands. It is published when it begins, and when it ends.
uint32 number         # counts the run's manoeuvres from 0
string kind
uint32 vehicle        # id
float64 requested_s   # since step 0 of the run [s]
float64 ended_s       # NaN until it has ended [s]
string outcome        # completed, refused or aborted; empty until it has ended
string reason         # why it did not complete
