"""One property: whatever calls a program makes, no byte of a narrower document reaches a user who may not read it.

`promise` says which bytes that covers, `program` makes the calls in a folder from `scene`, and `watcher` looks.
"""
