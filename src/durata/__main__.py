import sys

from durata.cli import main

sys.exit(main())
