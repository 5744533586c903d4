"""`python -m fastcg` is the `fastcg` command."""

from fastcg._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
