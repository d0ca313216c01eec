"""Reading, writing and planning peribolos YAML."""
