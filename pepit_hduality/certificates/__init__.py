"""Evidence for a rate: certificates bound it from above, instances from below."""
