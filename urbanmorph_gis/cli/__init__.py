"""The command line, built from the tools' signatures."""
