"""`python -m resilient_field_recovery` is `field-recovery`."""

import sys

from .cli.main import main

sys.exit(main())
