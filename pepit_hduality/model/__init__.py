"""Methods, settings and criteria; general problems; and how each is lowered to a claim."""
