format: 1
constraints:
  - require: x > 1
  - {holder: a, scope: [y], forbid: [2]}
