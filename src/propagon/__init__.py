from propagon._version import __version__
