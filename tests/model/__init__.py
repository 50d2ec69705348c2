"""A reference model of the drive, and a runner that compares it with a real mount.

The model is `rule`, `world`, `paths`, `names` and `limits`, and the operations that `verbs` lists. It follows the
manual, shares no code with the product, and has no inode, no database and no clock; `windows` makes up for the last.
`secrecy` is a second check, which needs no model of the drive.
"""
