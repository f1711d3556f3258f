"""Formats in which a file is one document.

The text formats are parsed here, since the libraries that read them turn weights into floats, and
variously merge nodes that share a label, drop default weights or stop at a number's first oddity.
"""
