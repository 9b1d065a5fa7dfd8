"""The routes of ``auto``. Each returns an operator, or None where it cannot prove itself safe."""
