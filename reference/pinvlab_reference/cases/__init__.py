"""Problems of known rank and conditioning, and how they are built."""
