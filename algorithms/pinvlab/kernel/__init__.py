"""The optional compiled route of ``auto``, for small matrices and stacks of them.

It keeps an answer only if it proves the rank and that no warning is due. Every other matrix is
left to the general routes, so the kernel changes the time and the rounding, and nothing else.
"""
