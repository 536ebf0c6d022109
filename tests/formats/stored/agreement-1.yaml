# Every feature of agreement format 1. Never edit this file: later releases must go on reading it.
format: 1
name: stored
protocol: two-server
options: {padding: 0.25, max_steps: 99}
servers: [b, a]
parties:
  a: {key: "j0DFrbaPJWJK5bIU6nZ6bslNgp09e14a0bpvPiE4KF8=", address: "a.example.org:7401"}
  b: {key: "AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQE=", address: "[2001:db8::1]:7402"}
  c: {key: "AgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgI="}
variables:
  x: {domain: 1..3, owner: a, reveal_to: [c]}
  y: {domain: [1, 2], owner: b}
constraints:
  - require: x != y
