"""The paper's algorithms and a verifier, in plain Python, with no flow code from the engine."""
