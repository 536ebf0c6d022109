# A matching in problem format 1. Never edit this file: later releases must go on reading it.
format: 1
matching:
  proposers: {m1: [w2, w1], m2: []}
  acceptors:
    w1: [m1]
    w2:
