"""`python -m qlc` is the `qlc` command."""

from qlc.tools.cli.main import main

raise SystemExit(main())
