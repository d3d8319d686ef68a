"""python -m pepit_hduality"""

from pepit_hduality.command.cli import main

if __name__ == "__main__":
    main()
