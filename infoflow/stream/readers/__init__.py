"""Files, documents and objects as rows, and what their readers share."""
