"""Every figure in docs/figures.md, each beside its baseline from the same run."""
