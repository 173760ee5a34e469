import sys

from neotuning_gui import main

if __name__ == "__main__":
    sys.exit(main())
