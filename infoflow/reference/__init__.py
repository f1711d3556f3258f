"""The paper's algorithms and a verifier, in plain Python. They share no flow code with the engine."""
