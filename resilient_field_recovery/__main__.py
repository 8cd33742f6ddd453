"""`python -m resilient_field_recovery` is `field-recovery`."""

import sys

try:
    from .cli.main import main
except KeyboardInterrupt:
    sys.exit(130)


def map_merge() -> int:
    """`field-recovery map_merge`, under the name that m-explore-ros2 gives its executable."""
    sys.argv.insert(1, "map_merge")
    return main()


if __name__ == "__main__":
    sys.exit(main())
