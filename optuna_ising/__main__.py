import sys

from optuna_ising.cli import main

if __name__ == "__main__":
    sys.exit(main())
