"""From a step matrix to an algorithm: its shortest recurrence, and running it on the user's oracle."""
