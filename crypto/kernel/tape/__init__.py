"""Code on arrays, run once on stand-ins and then again and again as a flat list of loops in C.

A step of the local search makes a thousand calls to numpy on small arrays, so Python takes four fifths of its time.
Its control flow depends on no array, since it may depend on no secret. So it makes the same calls every time.

`recording` is the list as it grows, `traced` the stand-in for an array, and `playing` runs the list. A tape sends the
very bytes that the code would have sent, so parties need not agree on whether to use one.
"""
