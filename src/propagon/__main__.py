import sys

from propagon._cli.main import main

sys.exit(main())
