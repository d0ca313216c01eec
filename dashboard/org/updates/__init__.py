"""Updates a synced organization with the results of edits and with details loaded on demand."""
