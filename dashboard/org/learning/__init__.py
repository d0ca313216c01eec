"""How an organisation takes in what is learnt after its read: edits' results, and details."""
