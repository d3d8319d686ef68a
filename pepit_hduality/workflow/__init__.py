"""The verbs: from a model or a file to guarantees, dual pairs and a framework's verdict."""
