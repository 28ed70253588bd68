import sys

from tas_bench._cli.main import main

sys.exit(main())
