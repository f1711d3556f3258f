"""The live graph: named nodes, batches, past versions, and the copy for readers."""
