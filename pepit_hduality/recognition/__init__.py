"""Reading a framework's model as a `Problem`. An adapter writes the model down; the rest is shared."""
