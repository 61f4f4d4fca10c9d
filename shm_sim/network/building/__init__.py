"""The parts of a build, which `network/build.py` puts together."""
