# Three hospital units share one operating theatre and one anaesthetist's rota.
# None of them wants the others to see its staffing or its waiting list.
format: 1
name: theatres
parties: [cardio, ortho, anaesthesia]

# Only the owner of a variable, and those in reveal_to, learn its value.
variables:
  bypass: {domain: [mon, tue, wed, thu, fri], owner: cardio, reveal_to: [anaesthesia]}
  valve:  {domain: [mon, tue, wed, thu, fri], owner: cardio, reveal_to: [anaesthesia]}
  hip:    {domain: [mon, tue, wed, thu, fri], owner: ortho, reveal_to: [anaesthesia]}
  knee:   {domain: [tue, wed, thu], owner: ortho, reveal_to: [anaesthesia]}
  nurses: {domain: 1..4, owner: anaesthesia}

constraints:
  # Public: the theatre takes one operation a day.
  - require: all_different(bypass, valve, hip, knee)

  # The bypass patient cannot wait, and the surgeon needs a day between the two operations.
  - {holder: cardio, require: "bypass in ['mon', 'tue']"}
  - holder: cardio
    scope: [bypass, valve]
    forbid: [[mon, tue], [tue, mon], [tue, wed]]

  # The hip implant arrives on Wednesday, and a later hip needs more nurses.
  - holder: ortho
    scope: [hip, nurses]
    allow: [[wed, 2], [wed, 3], [thu, 3], [fri, 4]]

  # Anaesthesia is short of staff, and has nobody for cardiac work on Friday.
  - {holder: anaesthesia, require: nurses <= 3}
  - {holder: anaesthesia, scope: [valve], forbid: [fri]}
