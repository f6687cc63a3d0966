"""``python -m wearcast_services`` is the ``wearcast`` command."""

from wearcast_services.cli.main import main

if __name__ == "__main__":
    main(prog_name="wearcast")
