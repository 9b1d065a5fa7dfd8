"""What the tasks on one matrix share: its cases, its judge, and the problems of a comparison."""
