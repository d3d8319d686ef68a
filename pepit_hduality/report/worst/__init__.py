"""The picture of a worst case: a run on a line or in a plane, and a member of the class through it."""
