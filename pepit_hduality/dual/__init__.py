"""A method beside its H-dual: the maps, the search, and the pair."""
