"""What everything rests on: number types, intake of data, scaling, BLAS and the rank rule."""
