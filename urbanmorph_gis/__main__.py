"""`python -m urbanmorph_gis`."""

from urbanmorph_gis.cli.main import main

if __name__ == "__main__":
    main()
