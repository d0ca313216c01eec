"""Long random runs of edits against a faulty GitHub. UNKIND_RUNS sets how many."""
