# Every feature of problem format 1. Never edit this file: later releases must go on reading it.
format: 1
name: stored
objective: satisfy
parties: [a, b, c]
servers: [c, a]
variables:
  day: {domain: [mon, 9:30, "7"], owner: a, reveal_to: [b]}
  count: {domain: 1..4, owner: b, reveal_to: all}
  flag: {domain: [true, false], reveal_to: []}
  rate: {domain: [0.5, 2..3], owner: c}
constraints:
  - require: all_different(count, rate)
  - {holder: a, scope: [day], forbid: [mon]}
  - {holder: b, scope: [day, flag], allow: [[9:30, true], [7, false]]}
