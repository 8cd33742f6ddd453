"""`python -m resilient_field_recovery` is `field-recovery`."""

try:
    from .cli.main import main
except KeyboardInterrupt:
    raise SystemExit(130) from None

if __name__ == "__main__":
    raise SystemExit(main())
