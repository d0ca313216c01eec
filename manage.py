#!/usr/bin/env python
from teamsui.cli import main

if __name__ == "__main__":
    main()
