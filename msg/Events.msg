# Every event that was requested in this run, in the order of the requests.
uint32 run
string[] events   # each as in a settings file, in JSON
