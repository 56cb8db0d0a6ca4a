"""The node in the field: the loop round it, and what it can be told and asked."""
