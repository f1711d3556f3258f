"""The routes, by subject. The event loop does only small, bounded work, and threads the rest."""
