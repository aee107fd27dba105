"""`python -m pybcdm`"""

import sys

from pybcdm.cli import main

sys.exit(main())
