"""Turn what has happened to the inputs into steps. Nothing here changes a file or the ledger."""
