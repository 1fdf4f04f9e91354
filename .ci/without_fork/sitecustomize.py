"""With this folder on PYTHONPATH, Linux starts its children as macOS and Windows do."""

import os

del os.fork
