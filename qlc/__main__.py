"""`python -m qlc` is the `qlc` command."""

from qlc._cli.main import main

raise SystemExit(main())
