"""Color spaces, transfer curves, ICC profiles, temperature and color differences."""
